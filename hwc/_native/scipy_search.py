"""SciPy's L-BFGS-B on the objective and gradient of the C core."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hwc._base.arrays import Floats

# SciPy's line search cannot step back from infinity, so an infeasible point counts as a high wall.
WALL = 10.0


def minimize(
    objective: Callable[[Floats, Floats], float], variables: list[tuple[float, ...]]
) -> tuple[Floats, float, bool]:
    """Each variable comes as (start, lower, upper, natural step)."""
    from scipy import optimize

    start, lower, upper, scale = np.array(variables).T.copy()
    free = lower < upper
    scale = scale[free]
    gradient = np.empty_like(start)
    first_loss = objective(start, gradient)
    best, best_loss = start, first_loss

    def scaled(steps: Floats) -> tuple[float, Floats]:
        nonlocal best, best_loss
        x = start.copy()
        x[free] += steps * scale
        x = np.clip(x, lower, upper)
        loss = objective(x, gradient)
        if not (loss / WALL**9 < first_loss and np.all(np.abs(gradient) < 1e100)):
            return WALL, np.zeros(len(steps))
        if loss < best_loss:
            best, best_loss = x, loss
        return loss / first_loss, gradient[free] * scale / first_loss

    # SciPy's first step has length 1, which in natural steps would cross the whole box.
    scale *= 0.1
    box = optimize.Bounds((lower - start)[free] / scale, (upper - start)[free] / scale)
    result = optimize.minimize(
        scaled,
        np.zeros(len(scale)),
        jac=True,
        method="L-BFGS-B",
        bounds=box,
        options={"ftol": 1e-12, "gtol": 1e-9, "maxfun": 5000},
    )
    # A line search that finds no lower point has stopped at the rounding level.
    return best, best_loss, result.status == 0 or float(np.max(np.abs(result.jac))) < 1e-5
