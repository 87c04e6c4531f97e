"""Chooses among models by their out-of-sample error."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Floats, Ints
from hwc._base.checks import Levels
from hwc._base.errors import FitError, InputError, InputTypeError
from hwc._base.names import public
from hwc._data.remarks import Remarks
from hwc._evaluate.backtest import TABLE_DEFAULTS, read_source, schema_of
from hwc._evaluate.plan import Plan
from hwc._evaluate.result import POINT_METRICS
from hwc._evaluate.scores import average
from hwc._native.threads import Progress, reporting
from hwc._results.wanted import Wanted
from hwc._tables.collecting import engine_of

DECILES = tuple(tenth / 10 for tenth in range(1, 10))


@public
@dataclass(frozen=True, eq=False)
class Selection:
    """The result of `select`.

    Attributes
    ----------
    model : model
        The best overall: of those that fail on the fewest series, the lowest mean score.
    models : tuple
        All that were tried.
    scores : array
        Of each model, over the series that it could forecast; NaN if there were none.
    choices : array
        For each series the index of its own best model, or -1 if every one failed.

    Examples
    --------
    >>> import hwc
    >>> models = [hwc.HoltWinters(seasonal="add", period=2), hwc.Brown()]
    >>> hwc.select(models, [range(30), [4, 6] * 15], 2).choices.tolist()
    [1, 0]
    """

    model: Any
    models: tuple[Any, ...]
    scores: Floats
    choices: Ints


@public
def select(
    models: Iterable[Any],
    y: Any,
    h: int,
    windows: int = 3,
    step: int | None = None,
    refit: bool = True,
    *,
    metric: str = "mase",
    quantiles: Levels = None,
    X: Any = None,
    period: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **table: Any,
) -> Selection:
    """Backtests each model on the same windows, and picks the best.

    Parameters
    ----------
    models : list of models
        The candidates.
    y, h, windows, step, refit, X, threads, progress
        As for `backtest`.
    metric : {"mase", "mae", "rmse", "mape", "smape", "pinball"}
        What counts.
    quantiles : list of float, optional
        Those that "pinball" is averaged over; by default the nine deciles.
    period : int, optional
        The one lag that scales MASE for all models; by default theirs, if they agree.
    **table
        The arguments of `fit_frame` that describe a table, such as `id_col` and `duplicates`.

    Returns
    -------
    Selection

    Examples
    --------
    >>> import hwc
    >>> hwc.select([hwc.HoltWinters(), hwc.Brown()], range(30), h=2).model
    Brown()
    """
    if not isinstance(models, Iterable):
        raise InputTypeError(f"models must be a list of models; got {checks.show(models)}")
    models = tuple(checks.model("each of models", model) for model in models)
    if not models:
        raise InputError("models is empty; pass at least one model")
    for name in table:
        checks.choice("a further keyword", name, tuple(TABLE_DEFAULTS))
    metric = checks.choice("metric", metric, (*POINT_METRICS, "pinball"))
    if quantiles is not None and metric != "pinball":
        raise InputError(f"quantiles has no effect with metric={metric!r}; pass metric='pinball'")
    wanted = Wanted.of(None, DECILES if quantiles is None and metric == "pinball" else quantiles)
    plan = Plan.of(h, windows, step, refit, wanted, threads)
    if engine_of(y):
        from hwc._evaluate.distributed import Trial, contest

        outcomes = contest(Trial(models, plan, schema_of(X, table), period), y, metric, progress)
    else:
        with Remarks():
            source = read_source(models, y, X, table)._replace(single=False)
            lags = plan.lags(models, source, period)
            with reporting(progress, len(models) * source.panel.size * plan.windows) as advance:
                results = (plan.run(model, source, lags, advance) for model in models)
                outcomes = [result._for_selection(metric) for result in results]
    by_series = np.array([scores for scores, _ in outcomes])
    failed = np.isnan(by_series)
    if failed.all():
        reasons = [f"{metric} is undefined on these data", *(x for _, x in outcomes if x)]
        raise FitError(f"no model could be scored: {reasons[-1]}")
    scores = average(by_series, 1)
    choices = np.where(failed.all(axis=0), -1, np.where(failed, np.inf, by_series).argmin(axis=0))
    return Selection(
        models[int(np.lexsort((scores, failed.sum(axis=1)))[0])], models, scores, choices
    )
