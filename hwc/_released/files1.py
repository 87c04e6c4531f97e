"""Reads format version 1, which held arguments, codes and record fields by position.

These tables describe released files, so they never change.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hwc._base.arrays import Floats
from hwc._base.names import require
from hwc._native.engine import Engine
from hwc._native.records import Records
from hwc._released.files2 import with_marked_names

ARGUMENTS = {
    "AffineFit": "model past slopes k noise state doubt pending shape",
    "AutoBatch": "model pasts groups",
    "AutoFit": "model past engine table",
    "Engine": "specs given automatic last_resort combines",
    "HoltWintersFit": "model past engine table",
    "KalmanFit": "model past found state covariance sums",
    "ListBatch": "model regressors fits",
    "NestedFit": "model past fine coarse offset pending profile spread",
    "RecordBatch": "model pasts groups",
    "SarimaFit": "model past params converged state covariance",
}
KINDS = (None, "add", "mul")
SCHEMES = (
    "estimated heuristic mean first mean-difference first-season brockwell-davis two-seasons given"
)
CODES = {
    "trend": KINDS,
    "season": KINDS,
    "initial": SCHEMES.split(),
    "boxcox": (None, "fixed", "auto"),
}
STATUSES = (
    "ok empty all_missing infinite not_positive too_short gap_in_start infeasible magnitude "
    "bad_regressor collinear boxcox_domain too_long explosive unsuited"
)
# A record starts with its status, "where" and "count". These follow.
FIELDS = (
    "converged evaluations skipped errors estimates sse squares log_size lambda anchor score "
    "weight level trend carry alpha beta phi rho "
    "gamma initial_level initial_trend coefficients initial_factors factors"
)
# What "where" and "count" meant depends on the status.
USUAL_MEANING = ("fault_position", "fault_count")
MEANINGS = {
    "ok": ("fault_position", "set_aside"),
    "too_short": ("points_found", "points_needed"),
    "gap_in_start": ("fault_position", "points_needed"),
    "collinear": ("fault_column", "fault_count"),
}


def _records(engine: Engine, table: Floats) -> Records:
    statuses = [*STATUSES.split(), "no_feasible_start"]
    details = sorted({*USUAL_MEANING, *(name for pair in MEANINGS.values() for name in pair)})
    parts, layouts, at = [], [], 0
    for spec in engine.specs:
        factors = sum(spec.periods)
        own = {"gamma": len(spec.periods), "coefficients": spec.regressors}
        own |= {"initial_factors": factors, "factors": factors}
        rest = {name: own.get(name, 1) for name in FIELDS.split()}
        status, where, count = table[:, at : at + 3].T
        named = {name: np.zeros(len(table)) for name in details}
        for code, name in enumerate(statuses):
            for field, values in zip(
                MEANINGS.get(name, USUAL_MEANING), (where, count), strict=True
            ):
                named[field][status == code] = values[status == code]
        never_started = (status == statuses.index("infeasible")) & (where < 0)
        status = np.where(never_started, statuses.index("no_feasible_start"), status)
        parts += [status, *named.values(), table[:, at + 3 : at + 3 + sum(rest.values())]]
        layouts.append(dict.fromkeys(["status", *details], 1) | rest)
        at += 3 + sum(rest.values())
    require(table.dtype == np.float64 and table.shape[1] == at)
    order = list(range(len(layouts)))
    return Records.restored(engine, layouts, order, statuses, np.column_stack(parts))


def upgrade(name: str, arguments: Any) -> dict[str, object]:  # noqa: ANN401
    if name in ARGUMENTS:
        arguments = dict(zip(ARGUMENTS[name].split(), arguments, strict=True))
    if name == "Spec":
        arguments |= {key: dict(enumerate(names))[arguments[key]] for key, names in CODES.items()}
    if name == "Timeline":
        from hwc._released.timelines1 import timeline

        arguments = with_marked_names(timeline(**arguments)._asdict())
    if name == "ListBatch":
        from hwc._results.list_batch import Failure

        fits = arguments["fits"]
        arguments["fits"] = [Failure("FitError", x) if isinstance(x, str) else x for x in fits]
    if "table" in arguments:
        arguments["records"] = _records(arguments.pop("engine"), arguments.pop("table"))
    return dict(arguments)
