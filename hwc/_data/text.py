"""Dates and numbers held as text. A column is read one way throughout, and never by guessing."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

BLANKS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"])


class UnreadableError(Exception):
    """Item `index` cannot be read. The caller knows which column and series that is."""

    def __init__(self, index: int, problem: str, remedy: str) -> None:
        self.index, self.problem, self.remedy = index, problem, remedy


def is_blank(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in BLANKS


def _read_one_way(
    texts: Sequence[str], readers: Sequence[Callable[[str], Any]], what: str, remedy: str
) -> list[Any]:
    """The result of the readers that can read every text, provided that they agree."""
    readings, furthest = [], 0
    for read in readers:
        values: list[Any] = []
        try:
            values.extend(map(read, texts))
        except ValueError:
            furthest = max(furthest, len(values))
        else:
            readings.append(values)
    if not readings:
        raise UnreadableError(furthest, f"is not {what} like the rest of the column", remedy)
    for index, (one, *others) in enumerate(zip(*readings, strict=True)):
        for other in others:
            if other != one:
                raise UnreadableError(index, f"could mean {one} or {other}", remedy)
    return readings[0]


def _number_reader(point: str, groups: str) -> Callable[[str], float]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{groups}]\d{{3}})+)"
    pattern = re.compile(rf"[+-]?({whole}(\{point}\d*)?([eE][+-]?\d+)?|inf|infinity)", re.I)
    table = str.maketrans(point, ".", groups)

    def read(text: str) -> float:
        text = text.strip().replace("\N{MINUS SIGN}", "-")
        if not pattern.fullmatch(text):
            raise ValueError(text)
        return float(text.translate(table))

    return read


def parse_numbers(texts: Sequence[str]) -> list[float]:
    spaces = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
    readers = [_number_reader(".", "," + spaces)]
    if any("," in text or text.count(".") > 1 for text in texts):
        readers.append(_number_reader(",", "." + spaces))
    remedy = "convert the column to numbers, as with read_csv(thousands=..., decimal=...)"
    return _read_one_way(texts, readers, "a number", remedy)


def _formats() -> Iterator[str]:
    for sep, year in itertools.product("/.- ", ("%Y", "%y")):
        for month in ("%m", "%b", "%B"):
            yield sep.join(("%d", month, year))
            yield sep.join((month, "%d", year))
            if year == "%Y":
                yield sep.join((year, month, "%d"))
                yield sep.join((year, month))
            if year == "%Y" or month != "%m":
                yield sep.join((month, year))


_CLOCK = re.compile(r"(.*?)(?:[ T](\d{1,2}):(\d\d)(?::(\d\d))? ?([AaPp][Mm])?)?")


def _format_reader(form: str) -> Callable[[str], datetime.datetime]:
    def read(text: str) -> datetime.datetime:
        match = _CLOCK.fullmatch(" ".join(text.replace(",", " ").split()))
        assert match
        date, hour, minute, second, half = match.groups(default="0")
        hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half.lower() == "pm")
        day = datetime.datetime.strptime(date, form)
        return day.replace(hour=hours, minute=int(minute), second=int(second))

    return read


def _read_iso(text: str) -> datetime.datetime:
    if quarter := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", text.strip()):
        return datetime.datetime(int(quarter[1]), 3 * int(quarter[2]) - 2, 1)
    return datetime.datetime.fromisoformat(text.strip().replace(" UTC", "Z"))


def parse_times(texts: Sequence[str]) -> list[Any]:
    """Datetimes, or ints where every text is a whole number and not a compact date."""
    try:
        return list(map(_read_iso, texts))
    except ValueError:
        if all(re.fullmatch(r"\s*[+-]?\d{1,18}\s*", text) for text in texts):
            return list(map(int, texts))
    remedy = "convert it to dates with an explicit format, as with to_datetime(format='%d/%m/%Y')"
    return _read_one_way(texts, [_read_iso, *map(_format_reader, _formats())], "a date", remedy)
