"""A model in the terms of csrc/hwc.h, and the layout of the records that C fills in."""

from __future__ import annotations

from typing import NamedTuple

KINDS = (None, "add", "mul")
SCHEMES = (
    "estimated",
    "heuristic",
    "mean",
    "first",
    "mean-difference",
    "first-season",
    "brockwell-davis",
    "two-seasons",
)
GIVEN = len(SCHEMES)


(
    STATUS,
    WHERE,
    COUNT,
    CONVERGED,
    EVALUATIONS,
    SKIPPED,
    ERRORS,
    ESTIMATES,
    SSE,
    SQUARES,
    LOG_SIZE,
    LAMBDA,
    ANCHOR,
    SCORE,
    WEIGHT,
    LEVEL,
    TREND,
    CARRY,
    ALPHA,
    BETA,
    PHI,
    RHO,
    GAMMA,
) = range(23)

# The lower and upper limit of a weight, and whether they are shares of alpha (or of 1 - alpha).
Limit = tuple[float, float, bool]


def fixed(value: float) -> Limit:
    return (value, value, False)


class Spec(NamedTuple):
    """One recursion with its region and its start. Saved fits hold these fields."""

    limits: tuple[Limit, ...]  # alpha, beta, phi, rho, then a gamma per period
    trend: int = 0
    season: int = 0
    periods: tuple[int, ...] = ()
    classic: bool = False
    relative: bool = False
    ar1: bool = False
    regressors: int = 0
    loss_horizon: int = 1
    brown: bool = False
    initial: int = 0
    initial_span: int = 4
    boxcox: int = 0  # none, fixed or automatic
    power: float = 1.0
    bias_adjust: bool = False
    starts: int = 0
    held_seasons: bool = False
    damped: bool = False

    @property
    def initial_level(self) -> int:
        """Column of the initial level; the initial trend and the coefficients follow it."""
        return GAMMA + len(self.periods)

    @property
    def initial_factors(self) -> int:
        return self.initial_level + 2 + self.regressors

    @property
    def factors(self) -> int:
        return self.initial_factors + sum(self.periods)

    @property
    def name(self) -> str:
        """Such as ETS(A,Ad,M)[12]."""
        trend = "NAM"[self.trend] + "d" * self.damped
        name = f"ETS({'AM'[self.relative]},{trend},{'NAM'[self.season]})"
        name += f"[{','.join(map(str, self.periods))}]" if self.periods else ""
        return name + " + AR(1)" * self.ar1
