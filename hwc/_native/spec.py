"""A model in the terms of csrc/hwc.h."""

from typing import NamedTuple

from hwc._base.names import saved

WEIGHTS = ("alpha", "beta", "phi", "rho", "gamma")

# The lower and upper limit of a weight, and whether they are shares of alpha (or of 1 - alpha).
Limit = tuple[float, float, bool]


def fixed(value: float) -> Limit:
    return (value, value, False)


@saved
class Spec(NamedTuple):
    """One recursion with its region and its start. Saved fits hold these fields."""

    limits: tuple[Limit, ...]  # in the order of WEIGHTS, with a gamma per period
    trend: str | None = None
    season: str | None = None
    periods: tuple[int, ...] = ()
    classic: bool = False
    relative: bool = False
    ar1: bool = False
    robust: bool = False
    given_scale: float = 0.0
    regressors: int = 0
    loss_horizon: int = 1
    brown: bool = False
    guarded: bool = False
    initial: str = "estimated"
    initial_span: int = 4
    boxcox: str | None = None  # "fixed" or "auto"
    power: float = 1.0
    bias_adjust: bool = False
    starts: int = 0
    held_seasons: bool = False
    damped: bool = False
    patient: bool = False
    tolerance: float = 0.0
    loss_stride: int = 1
    trims: bool = False
    uncertain: bool = False

    @property
    def name(self) -> str:
        """Such as ETS(A,Ad,M)[12]."""
        trend, season = ((kind or "none")[0].upper() for kind in (self.trend, self.season))
        name = f"ETS({'AM'[self.relative]},{trend}{'d' * self.damped},{season})"
        name += f"[{','.join(map(str, self.periods))}]" if self.periods else ""
        return "robust " * self.robust + name + " + AR(1)" * self.ar1
