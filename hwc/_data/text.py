"""Dates and numbers held as text. A column is read one way throughout, and never by guessing."""

from __future__ import annotations

import datetime
import functools
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

Value = TypeVar("Value")
TextTimes: TypeAlias = list[datetime.datetime] | list[int]

DATE_REMEDY = "convert it to dates with an explicit format, as with to_datetime(format='%d/%m/%Y')"
DECIMAL_MARKS = (".", ",")
BLANKS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"])


class UnreadableError(Exception):
    """Item `index` cannot be read. The caller knows which column and series that is."""

    def __init__(self, index: int, problem: str, remedy: str) -> None:
        self.index, self.problem, self.remedy = index, problem, remedy


def is_blank(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() in BLANKS


def _readings(
    texts: Sequence[str], readers: Mapping[str, Callable[[str], Value]], what: str, remedy: str
) -> dict[str, list[Value]]:
    """The result of each reader that can read every text."""
    readings, furthest = {}, 0
    for name, read in readers.items():
        values: list[Value] = []
        try:
            values.extend(map(read, texts))
        except ValueError:
            furthest = max(furthest, len(values))
        else:
            readings[name] = values
    if not readings:
        raise UnreadableError(furthest, f"is not {what} like the rest of the column", remedy)
    return readings


def _agreed(readings: Mapping[str, list[Value]], remedy: str) -> list[Value]:
    for index, (one, *others) in enumerate(zip(*readings.values(), strict=True)):
        for other in others:
            if other != one:
                raise UnreadableError(index, f"could mean {one} or {other}", remedy)
    return next(iter(readings.values()))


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


_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"


@functools.cache
def _number_readers() -> dict[str, Callable[[str], float]]:
    """By the decimal point."""
    return {".": _number_reader(".", "," + _SPACES), ",": _number_reader(",", "." + _SPACES)}


def _reads(read: Callable[[str], float], text: str) -> bool:
    try:
        read(text)
    except ValueError:
        return False
    return True


def is_number(text: str) -> bool:
    return any(_reads(read, text) for read in _number_readers().values())


def _has_mark(text: str) -> bool:
    return "." in text or "," in text


def _may_have_groups(text: str) -> bool:
    return "," in text or text.count(".") > 1


def parse_numbers(texts: Sequence[str], mark: str = "") -> tuple[list[float], str]:
    """Takes and gives the column's decimal mark, which is empty until a text has shown one."""
    readers = _number_readers()
    remedy = "convert the column to numbers, as with read_csv(thousands=..., decimal=...)"
    if mark:
        readers = {mark: readers[mark]}
        remedy = f"its decimal mark has been read as {mark!r}. If that is wrong, fit anew; {remedy}"
    elif not any(map(_may_have_groups, texts)):
        readers = {".": readers["."]}
    readings = _readings(texts, readers, "a number", remedy)
    values = _agreed(readings, remedy)
    return values, next(iter(readings)) if any(map(_has_mark, texts)) else mark


def telling_numbers(texts: Sequence[str]) -> list[str]:
    """A few of the texts that decide the decimal mark, or fail to, just as all of them would."""
    kinds = [filter(_has_mark, texts), filter(_may_have_groups, texts)]
    refused = [
        itertools.filterfalse(functools.partial(_reads, read), texts)
        for read in _number_readers().values()
    ]
    return [text for kind in (*kinds, *refused) for text in itertools.islice(kind, 1)]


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
        hours = int(hour) if half == "0" else int(hour) % 12 + (12 if half.lower() == "pm" else 0)
        day = datetime.datetime.strptime(date, form)
        return day.replace(hour=hours, minute=int(minute), second=int(second))

    return read


def _read_iso(text: str) -> datetime.datetime:
    if quarter := re.fullmatch(r"(?P<year>\d{4})[- ]?Q(?P<number>[1-4])", text.strip()):
        return datetime.datetime(int(quarter["year"]), 3 * int(quarter["number"]) - 2, 1)
    if month := re.fullmatch(r"(?P<year>\d{4})[- ]?[Mm](?P<number>\d\d?)", text.strip()):
        return datetime.datetime(int(month["year"]), int(month["number"]), 1)
    return datetime.datetime.fromisoformat(text.strip().replace(" UTC", "Z"))


def _day_for_month(form: str) -> str:
    return form.translate(str.maketrans("dm", "md")) if "%m" in form and "%d" in form else form


def read_plain_times(texts: Sequence[str]) -> TextTimes | None:
    """ISO dates, or else whole numbers. None if the texts are neither."""
    try:
        return list(map(_read_iso, texts))
    except ValueError:
        if all(re.fullmatch(r"\s*[+-]?\d{1,18}\s*", text) for text in texts):
            return list(map(int, texts))
    return None


def read_dates(texts: Sequence[str], forms: tuple[str, ...]) -> dict[str, list[datetime.datetime]]:
    """By each form that reads all texts; only by `forms`, which were used before, if any does."""
    readers = {"": _read_iso} | {form: _format_reader(form) for form in _formats()}
    # Day and month never change places once they are settled.
    for form in {_day_for_month(form) for form in forms} - set(forms):
        readers.pop(form, None)
    readings = _readings(texts, readers, "a date", DATE_REMEDY)
    return {form: dates for form, dates in readings.items() if form in forms} or readings


def agreed_dates(readings: Mapping[str, list[datetime.datetime]]) -> list[datetime.datetime]:
    return _agreed(readings, DATE_REMEDY)
