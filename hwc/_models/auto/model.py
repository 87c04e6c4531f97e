"""Automatic forecasting: which candidates a series gets."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Ints
from hwc._base.errors import InputError
from hwc._base.frozen import describe, settle
from hwc._base.names import public, saved
from hwc._data.inputs import Past, observe
from hwc._data.missing_codes import find_code, warn_of_code
from hwc._data.panel import Panel, from_observed
from hwc._data.pasts import Pasts
from hwc._data.seasons import Seasons
from hwc._models import seasons
from hwc._models.auto.blended import BlendedFit
from hwc._models.auto.blended_batch import BlendedBatch
from hwc._models.auto.candidates import AMPLE_POINTS, blend_of
from hwc._models.auto.fit import AutoBatch, AutoFit
from hwc._models.auto.pools import EVERY, is_long, pool_of
from hwc._models.auto.window import find_windows, window_size
from hwc._models.base import FitsMany
from hwc._models.row_batch import fit_group, part_of
from hwc._native.threads import Advance
from hwc._results.batch import Batch


@public
@saved
@dataclass(frozen=True, repr=False)
class Auto(FitsMany):
    """Tries very different candidates on a series, and blends their forecast distributions.

    Each is weighed by how it did on the series' recent past. A launch, closed times, closures,
    returns, outliers, steps and regressors that cannot be used are found, and `summary()` says so.
    Regressors, holidays and the calendar have an effect as far as that improves forecasts.
    A fit's `update` estimates again when that is due or the new points surprise it.

    Parameters
    ----------
    period : int or list of int, optional
        Points per season, 1 for none. By default dates propose the day, the week and the year;
        without dates a period is detected.
    combine : bool
        False picks the one exponential smoothing model with the best AICc.
    trend, damped, seasonal, error : optional
        The value, or list of values, that those models may have. Any restriction but
        `seasonal=None` also keeps `Auto` to them.
    holidays : str, list of dates or mapping, optional
        A country such as "US" or a subdivision such as "DE-BY", which need the `holidays` extra;
        or dates; or a mapping of dates to names. Their effects, and those of the days around them,
        are learnt from hourly, daily or weekly series.

    Examples
    --------
    >>> import hwc
    >>> fit = hwc.Auto(7).fit([30, 32, 31, 35, 40, 52, 0] * 8)
    >>> fit.forecast(7).mean.round().tolist()
    [30.0, 32.0, 31.0, 35.0, 40.0, 52.0, 0.0]
    """

    period: int | Sequence[int] | None = None
    combine: bool = True
    _: dataclasses.KW_ONLY
    trend: str | Sequence[str | None] | None = EVERY["trend"]
    damped: bool | Sequence[bool] = (False, True)
    seasonal: str | Sequence[str | None] | None = EVERY["seasonal"]
    error: str | Sequence[str] = ("add", "mul")
    holidays: Any = None

    def __post_init__(self) -> None:
        period = checks.periods(self.period, least=1)
        settle(self, period=period, combine=checks.flag("combine", self.combine))
        for name, every in EVERY.items():
            given = [checks.choice(name, x, every) for x in checks.as_tuple(getattr(self, name))]
            if not given:
                raise InputError(f"{name} must allow at least one of {every}; got none")
            settle(self, **{name: tuple(option for option in every if option in given)})
        if self.trend == (None,) and self.damped == (True,):
            raise InputError("damped=True has no effect with trend=None; allow a trend or drop it")
        if self.seasonal == (None,) and period not in (None, 1):
            raise InputError(f"period={period} has no effect with seasonal=None; drop one of them")
        if self.holidays is not None:
            self._settled(self.holidays)._holiday_table()

    def _settled(self, holidays: Any) -> Self:
        from hwc._data.calendar.holidays import checked_holidays

        settle(self, holidays=checked_holidays(holidays))
        if not self._blends:
            raise InputError(
                "holidays needs the whole of Auto, and this one is kept to plain smoothers; drop "
                "combine=False and the restrictions, or pass the holidays as a flag in X"
            )
        return self

    def _holiday_table(self) -> Any:
        if self.holidays is None:
            return None
        from hwc._data.calendar.holidays import holidays_of

        return holidays_of(self.holidays)

    @classmethod
    def _restored(cls, holidays: Any = None, **others: Any) -> Self:
        """A saved fit has its own table of holidays, so it opens without the package."""
        model = cls(**others)
        return model if holidays is None else model._settled(holidays)

    def __repr__(self) -> str:
        return describe(self)

    def _allowed(self, name: str) -> tuple[Any, ...]:
        return checks.as_tuple(getattr(self, name))

    def _shortest_periods(self, panel: Panel, threads: int | None) -> Any:
        unseasonal = self.period is None and self.seasonal == (None,)
        return 0 if unseasonal else seasons.shortest(panel, threads, self.period)

    @property
    def _blends(self) -> bool:
        """A pool that is restricted, other than to no season, keeps to its smoothers."""
        free = all(getattr(self, name) == EVERY[name] for name in ("trend", "damped", "error"))
        return self.combine and free and self.seasonal in (EVERY["seasonal"], (None,))

    @property
    def _takes_any_regressors(self) -> bool:
        return self._blends

    @property
    def _given(self) -> Any:
        return 1 if self.seasonal == (None,) else self.period

    def _proposed(self, dated: Seasons | None) -> Seasons | None:
        """None if the period has to be detected."""
        return seasons.stated(self._given, dated) if self._given else dated

    def _window(self, dated: Seasons | None, longest: int) -> int:
        """Holidays take years to learn, whatever the periods."""
        proposed = self._proposed(dated)
        if self.holidays is None:
            return window_size(proposed)
        if proposed and proposed.clock:
            return window_size(proposed._replace(year=proposed.clock.steps_a_year))
        # A single date shows no steps yet.
        if longest > 1:
            raise InputError(
                "holidays needs hourly, daily or weekly dates, and this series has "
                f"{'other steps' if dated else 'none'}; pass a pandas Series with a DatetimeIndex "
                "or a table with a column of dates, or pass the holidays as a flag in X"
            )
        return window_size(proposed)

    def _engine(self, proposed: Seasons, window: int, span: int, regressors: int) -> Any:
        """Several seasons, or a long one, count only once they have come round twice."""
        periods = proposed.periods
        if is_long(periods):
            periods = tuple(m for m in periods if 2 * m <= span)
        if not self._blends:
            return pool_of(self, periods, regressors)
        usable = Seasons(periods, proposed.year, clock=proposed.clock)
        return blend_of(self, usable, window, span >= AMPLE_POINTS, regressors)

    def _plan(self, panel: Panel, threads: int | None) -> Iterator[tuple[Ints, Any]]:
        """The rows that share each engine. A blend's goes by nothing before the window."""
        for dated_rows, dated in panel.by_seasons():
            own = part_of(panel, dated_rows)
            window = self._window(dated, own.length.max(initial=0))
            if self._blends:
                origins, launches = find_windows(own, window)
                own = own.after(origins + launches)
            span = seasons.spans(own)
            for rows, proposed in seasons.propose(own, threads, self._given):
                # The engine changes at these spans only.
                long = proposed.periods if is_long(proposed.periods) else ()
                steps = (AMPLE_POINTS * self._blends, *(2 * m for m in long))
                least = seasons.covered(steps, span[rows], 1)
                for step in np.unique(least).tolist() or [max(steps)]:
                    engine = self._engine(proposed, window, step, panel.regressors.width)
                    yield dated_rows[rows[least == step]], engine

    def fit(self, y: Any, X: Any = None) -> BlendedFit | AutoFit:
        """Fits one series.

        A restricted pool that lacks the simplest model raises an error where it would have stepped
        down.

        Parameters
        ----------
        y : array or Series
            One series. NaN, None and masked values are gaps, and dates give the period and the
            labels.
        X : array or DataFrame, optional
            The regressors, with a row for each point: numbers, flags, text or categories. Holes are
            filled in, with a warning. A column that is of no use is left out, and `summary()` names
            it.

        Returns
        -------
        BlendedFit
            With only plain smoothers, a fit with the same members.

        Examples
        --------
        >>> import hwc
        >>> hwc.Auto().fit([3, 8, 5, None] + [3, 8, 5, 1] * 9).period
        4
        """
        is_lenient = X is not None and self._takes_any_regressors
        seen = observe(y, X, with_categories=is_lenient)
        # A new estimate gets points that have been looked at already.
        if seen is not y:
            warn_of_code(seen.y)
        if is_lenient:
            seen.regressors.note_holes(seen.X, seen.y)
        proposed = self._proposed(seen.seasons)
        window, length = self._window(seen.seasons, len(seen.y)), len(seen.y)
        # Most series lie within the window and begin with a sale, which leaves nothing to find.
        if proposed and 0 < length <= window and abs(seen.y[0]) > 0:
            engine = self._engine(proposed, window, length, seen.regressors.width)
        else:
            ((_, engine),) = self._plan(from_observed([seen]), 1)
        table = engine.fit_one(seen.y, seen.X, None, seen.regressors.labels, seen.tick)
        return (BlendedFit if self._blends else AutoFit)(self, Past.of(seen), engine, table)

    def _look_over(self, panel: Panel) -> None:
        if self._takes_any_regressors:
            panel.note_holes()
        filled = np.flatnonzero(panel.length)
        if len(filled) and (code := find_code(panel.y, panel.start[filled])):
            code.warn(f"Y[{filled[code.series]}]")

    def _fit_panel(self, panel: Panel, threads: int | None, advance: Advance) -> Batch:
        groups = [
            fit_group(rows, engine, panel, None, threads, advance)
            for rows, engine in self._plan(panel, threads)
        ]
        return (BlendedBatch if self._blends else AutoBatch)(self, Pasts.of(panel), tuple(groups))
