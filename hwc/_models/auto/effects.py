"""The effects in the rows of Auto: their limits, their switches and their description."""

import numpy as np

from hwc._base.arrays import Floats, Ints
from hwc._base.checks import counted
from hwc._data.regressors import Regressors
from hwc._data.remarks import Remarks
from hwc._models.auto.pooled import COVERED
from hwc._native.blend import SERIES, Blend
from hwc._native.core import HOLIDAY_SPAN, OCCASIONS
from hwc._released import rows2
from hwc._results.explanation import CALENDAR, HOLIDAYS, Effect

NO_OCCASION = -1
SHOWN_OCCASIONS = 12
# The names in the calendar module would follow the locale.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_ENDS = ("the last day", "the last day but one", "the last day but two")


def note_reach(engine: Blend, table: Floats, rows: Ints, future: Floats, known: Regressors) -> None:
    """Remarks on the future regressors of those rows that lie beyond their limits.

    One that showed no effect has to lie further out, and one that was constant is in the summary.
    """
    if engine.is_format2:
        return
    fields = ("low", "high", "spread", "is_used")
    low, high, spread, is_used = (
        engine.of_inputs(table, x)[rows, None, : known.width] for x in fields
    )
    slack = np.where(is_used, 0, np.where(spread, high - low, np.inf))
    if (is_beyond := (future < low - slack) | (future > high + slack)).any():
        with Remarks() as remarks:
            remarks.beyond.update(known.tally(is_beyond))


def _regressor_at(column: int, known: Regressors) -> list[Effect]:
    return [index for index, span in enumerate(known.spans) if span.start <= column < span.stop]


def closing_regressors(engine: Blend, row: Floats, known: Regressors) -> list[Effect]:
    """The regressor that closes the series, if there is one."""
    return _regressor_at(int(engine.value(row, "shut_column")) - 1, known)


def _has_state(engine: Blend) -> bool:
    return "inputs" in engine.spans[SERIES]


def _yearly_candidates(engine: Blend) -> list[int]:
    """Where the longest period rounds the year, that is a season and not the calendar."""
    return [i for i, x in enumerate(engine.members) if x.year and x.periods == engine.periods]


def acting(engine: Blend, row: Floats, known: Regressors) -> list[Effect]:
    """The effects that may not be zero."""
    if engine.is_format2:
        return [CALENDAR, *range(known.count_given)]
    has_year = any(engine.value(row, "year_estimates", i) for i in _yearly_candidates(engine))
    if not _has_state(engine):
        return [CALENDAR] if has_year else []
    is_used = engine.of_inputs(row, "is_used")
    occasions = engine.part(row, "occasions")[engine.part(row, "occasion_sizes") != 0]
    of_holidays = occasions >= OCCASIONS["holiday"]
    found = {
        CALENDAR: has_year or not of_holidays.all(),
        HOLIDAYS: of_holidays.any() or is_used[known.width :].any(),
    }
    used = [index for index, span in enumerate(known.spans) if is_used[span].any()]
    return [*filter(found.get, found), *used]


def with_only(engine: Blend, table: Floats, known: Regressors, on: set[Effect]) -> Floats:
    """A copy of a table of one row, in which the other effects are zero."""
    table = table.copy()
    row, is_off = table[0], np.zeros(known.width, bool)
    for index, span in enumerate(known.spans):
        is_off[span] = index not in on
    if not on.intersection(closing_regressors(engine, row, known)):
        engine.part(row, "shut_column")[:] = 0
    for index in _yearly_candidates(engine) if CALENDAR not in on else ():
        engine.part(row, "year", index)[:] = 0
    if engine.is_format2:
        rows2.switch_off(engine, row, is_off)
    elif _has_state(engine):
        is_used, occasions = engine.of_inputs(row, "is_used"), engine.part(row, "occasions")
        is_used[: known.width][is_off] = 0
        is_used[known.width :] *= HOLIDAYS in on
        is_on = np.where(occasions >= OCCASIONS["holiday"], HOLIDAYS in on, CALENDAR in on)
        occasions[~is_on] = NO_OCCASION
    return table


def _name_holiday(occasion: int, engine: Blend) -> str:
    assert engine.days
    assert engine.days.holidays
    code, place = divmod(occasion - OCCASIONS["holiday"], HOLIDAY_SPAN)
    name = engine.days.holidays.names[code - 1] if code else "any holiday"
    if not (after := place - HOLIDAY_SPAN // 2):
        return name
    _, days_a_step, _ = engine.days.clock
    unit = "week" if days_a_step > 1 else "day"
    return f"{counted(abs(after), unit)} {'after' if after > 0 else 'before'} {name}"


def _name_date(occasion: int) -> str:
    if occasion >= OCCASIONS["date"]:
        month, day = divmod(occasion - OCCASIONS["date"], 31)
        return f"{day + 1} {MONTHS[month]}"
    if occasion == OCCASIONS["month_start"]:
        return "the first open day of the month"
    if occasion >= OCCASIONS["month_end"]:
        return f"{MONTH_ENDS[occasion - OCCASIONS['month_end']]} of the month"
    return f"day {occasion + 1} of the month"


def _listed(title: str, items: list[str]) -> list[str]:
    shown = items[:SHOWN_OCCASIONS]
    if len(items) > SHOWN_OCCASIONS:
        shown.append(f"{len(items) - SHOWN_OCCASIONS} more")
    return [f"{title}: {', '.join(shown)}"] if items else []


def _of_occasions(engine: Blend, row: Floats) -> list[str]:
    """Those of the link that describes the series better."""
    link = int(bool(engine.value(row, "multiplies")))
    occasions, sizes = (
        engine.part(row, x).reshape(2, -1)[link] for x in ("occasions", "occasion_sizes")
    )
    found = sorted(occasions[sizes != 0].astype(int).tolist())
    dates = [_name_date(x) for x in found if x < OCCASIONS["holiday"]]
    if not (engine.days and engine.days.holidays):
        return _listed("calendar", dates)
    holidays = [_name_holiday(x, engine) for x in found if x >= OCCASIONS["holiday"]]
    if engine.of_inputs(row, "is_used")[-1]:
        holidays = list(dict.fromkeys(["any holiday", *holidays]))
    return _listed("calendar", dates) + _listed("holidays", holidays or ["no effect was found"])


def describe(engine: Blend, row: Floats, known: Regressors) -> list[str]:
    """For a summary. The column that closes the series is reported by the reading."""
    if not _has_state(engine):
        return []
    is_used, spread, holes = (engine.of_inputs(row, x) for x in ("is_used", "spread", "holes"))
    used, others = [], []
    for index, span in enumerate(known.spans):
        name = known.name(index)
        if is_used[span].any():
            used.append(name)
        elif index not in closing_regressors(engine, row, known):
            why = "it did not improve forecasts" if spread[span].any() else COVERED
            others.append(f"{name} of X is left out: {why}")
        if count := int(holes[span.start]):
            others.append(f"{name} of X lacked {counted(count, 'value')}")
    lines = [f"regressors used: {', '.join(used)}"] if used else []
    if engine.part(row, "link_estimates").any():
        how = "multiply the level" if engine.value(row, "multiplies") else "add to the level"
        lines.append(f"effects: they {how}")
    return lines + others + _of_occasions(engine, row)
