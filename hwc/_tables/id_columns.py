"""Reads which series each row of a table belongs to."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from hwc._base.arrays import Array, Ints
from hwc._base.errors import InputError, InputTypeError, warn
from hwc._base.foreign import Column
from hwc._tables.columns import factorize, take

INVISIBLE = "\N{ZERO WIDTH SPACE}\N{WORD JOINER}\N{BYTE ORDER MARK}"
_UNSEEN = re.compile(f"[{INVISIBLE}]")
_SPACE = re.compile(r"\s")


class KnownIds(Protocol):
    """The ids of earlier rows."""

    values: list[Hashable]

    def __len__(self) -> int: ...
    def ranks(self, column: Column) -> Ints: ...


class IdRuns(NamedTuple):
    """Stretches of rows with one id. An id may have many of them.

    `heads` has the first row of each, and `places` its place among the sorted `ids`, or -1.
    """

    heads: Ints
    places: Ints
    ids: list[Hashable]


def _changes(values: Array) -> Ints:
    """The rows of a pandas column's values that differ from the next."""
    if isinstance(values, np.ndarray) and values.dtype == object:
        # The rows of a series mostly hold the same object, whose address is quick to compare.
        addresses = np.frombuffer(values.tobytes(), np.intp)
        moves = np.flatnonzero(addresses[1:] != addresses[:-1])
        if 2 * len(moves) < len(values):
            return moves[values[moves] != values[moves + 1]]
    return np.flatnonzero(np.asarray(values[1:] != values[:-1], bool))


def _run_starts(column: Column, count: int) -> Ints:
    """Among so many of the first rows, those whose value may differ from the one before."""
    try:
        if column.implementation.is_pandas_like():
            own = column.to_native()
            values = own.to_numpy() if isinstance(own.dtype, np.dtype) else own.array
            changes = _changes(values[:count])
        else:
            own = column[:count]
            changes = np.flatnonzero(np.asarray((own[1:] != own[:-1]).fill_null(True), bool))
    except (TypeError, ValueError):
        # Some nulls cannot be compared.
        return np.arange(min(count, len(column)))
    return np.append(0, changes + 1)


def in_order(ids: Sequence[Any], places: Iterable[int]) -> list[int]:
    try:
        return sorted(places, key=ids.__getitem__)
    except TypeError:
        return sorted(places, key=lambda index: str(ids[index]))


def as_seen(text: str) -> str:
    """Equal for two texts that a reader could not tell apart."""
    return _SPACE.sub(" ", _UNSEEN.sub("", text)).strip()


def _texts(values: Sequence[Hashable]) -> list[str]:
    """The values if all are texts, and else none."""
    return cast("list[str]", values) if set(map(type, values)) == {str} else []


def require_distinct_looks(column: str, ids: Sequence[Hashable]) -> None:
    """For the distinct values of one key."""
    values = _texts(ids)
    joined = "".join(values)
    if joined.isprintable() and (" " not in joined or list(map(str.strip, values)) == values):
        return
    first_of: dict[str, str] = {}
    for text in sorted(values, key=len):
        if (twin := first_of.setdefault(as_seen(text), text)) != text:
            raise InputError(
                f"column {column!r} has both {text!r} and {twin!r}; strip the "
                "spaces if they are one series, or rename one"
            )


def warn_of_twins(column: str, ids: Sequence[Hashable], known: Sequence[Hashable] = ()) -> None:
    """Of values that differ from another in case or encoding only. Codes may rightly do so."""
    if not (values := _texts(ids)):
        return
    every = [*(text for text in known if isinstance(text, str)), *values]
    joined = "".join(every)
    if joined.isascii() and joined in (joined.lower(), joined.upper()):
        return
    folded = every if joined.isascii() else [unicodedata.normalize("NFKC", x) for x in every]
    folded = list(map(str.casefold, folded))
    if len(set(folded)) == len(folded):
        return
    first_of, is_known = dict(zip(folded[::-1], every[::-1], strict=True)), set(known)
    for text, key in zip(every, folded, strict=True):
        if first_of[key] != text and text not in is_known:
            warn(
                f"column {column!r} has both {text!a} and {first_of[key]!a}, which count as two; "
                "spell them alike if they are one series"
            )
            return


def _read_key(name: str, column: Column, known: KnownIds | None = None) -> IdRuns:
    """Hashing is slow, so a table in runs has only the first value of each run hashed.

    Ids that are all `known` need no sorting either, and get their places among those.
    """
    in_runs = len(column) > 1 and len(_run_starts(column, 2000)) < 1000
    heads = _run_starts(column, len(column)) if in_runs else np.arange(len(column))
    firsts = take(column, heads) if in_runs else column
    try:
        if known and len(heads) <= 2 * len(known):
            places = known.ranks(firsts)
            if places.min(initial=0) >= 0:
                return IdRuns(heads, places, known.values)
        codes, ids = factorize(firsts)
    except TypeError as error:
        raise InputTypeError(f"column {name!r} must hold text or numbers; {error}") from error
    if texts := _texts(ids):
        # Only a blank is no name: "NA" and "null" can be those of real series.
        named = list(itertools.compress(range(len(ids)), map(str.strip, texts)))
    else:
        named = [index for index, value in enumerate(ids) if value == value and value != ""]
    named = in_order(ids, named)
    places = np.full(len(ids) + 1, -1, np.int64)
    places[named] = np.arange(len(named))
    ids = list(map(ids.__getitem__, named))
    require_distinct_looks(name, ids)
    return IdRuns(heads, places[codes], ids)


def _combined(keys: list[IdRuns], count: int) -> IdRuns:
    """Each id is a tuple with a value of every key."""
    is_head = np.zeros(count, bool)
    for key in keys:
        is_head[key.heads] = True
    heads = np.flatnonzero(is_head)
    codes = [np.repeat(key.places, np.diff(key.heads, append=count))[heads] for key in keys]
    named = np.flatnonzero(np.min(codes, axis=0) >= 0)
    rank = codes[0][named]
    # Ranking after each key keeps the products small, however many keys there are.
    for key, own in zip(keys[1:], codes[1:], strict=True):
        _, rank = np.unique(rank * len(key.ids) + own[named], return_inverse=True)
    example = np.empty(rank.max(initial=-1) + 1, np.int64)
    example[rank] = named
    values = (
        map(key.ids.__getitem__, own[example].tolist())
        for key, own in zip(keys, codes, strict=True)
    )
    places = np.full(len(heads), -1, np.int64)
    places[named] = rank
    return IdRuns(heads, places, list(zip(*values, strict=True)))


def read_ids(columns: Mapping[str, Column], count: int, known: KnownIds | None = None) -> IdRuns:
    """Of `count` rows, by the columns of their keys. Without any, all have the id None."""
    if not columns:
        only = np.zeros(min(count, 1), np.int64)
        return IdRuns(only, only, [None])
    if len(columns) == 1:
        ((name, column),) = columns.items()
        return _read_key(name, column, known)
    return _combined([_read_key(name, column) for name, column in columns.items()], count)


def empty_key(columns: Mapping[str, Column], row: int) -> str:
    """The name of a key that has no value in that row."""
    return next(k for k, x in columns.items() if _read_key(k, x[row : row + 1]).places[0] < 0)
