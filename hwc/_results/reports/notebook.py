"""Small HTML tables for notebooks. Every text is escaped here, and nowhere else."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Sequence

SHOWN_ROWS = 10


def _text(value: object) -> str:
    escaped = html.escape(f"{value:.6g}" if isinstance(value, float) else str(value))
    # Notebooks typeset what stands between two dollar signs of one element.
    return escaped.replace("$", "<span>$</span>")


def _row(tag: str, cells: Sequence[object], width: int) -> str:
    """The last cell fills the width."""
    spans = [*[1] * (len(cells) - 1), width - len(cells) + 1]
    parts = (
        f'<{tag} colspan="{span}" style="text-align: left">{_text(cell)}</{tag}>'
        for cell, span in zip(cells, spans, strict=True)
    )
    return f"<tr>{''.join(parts)}</tr>"


def _table(caption: str, header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    width = max(map(len, [header, *rows]))
    head = f"<thead>{_row('th', header, width)}</thead>" if header else ""
    body = "".join(_row("td", row, width) for row in rows)
    return f"<table><caption>{_text(caption)}</caption>{head}<tbody>{body}</tbody></table>"


def of_columns(caption: str, columns: Sequence[tuple[object, Iterable[object]]], size: int) -> str:
    """The columns hold the first rows of a table of that size."""
    header, values = zip(*columns, strict=True)
    rows: list[Sequence[object]] = list(zip(*values, strict=True))
    if size > len(rows):
        rows.append([f"and {size - len(rows):,} more"])
    return _table(caption, header, rows)


def of_summary(summary: str) -> str:
    """A summary is a title, then lines whose cells are two or more spaces apart."""
    title, *lines = summary.splitlines()
    return _table(title, (), [re.split(r"  +", line.strip()) for line in lines])
