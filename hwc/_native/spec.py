"""A model in the terms of csrc/hwc.h."""

from __future__ import annotations

from typing import Literal, NamedTuple

from hwc._base.names import saved

WEIGHTS = ("alpha", "beta", "phi", "rho", "gamma")

# A weight has a lower and an upper limit, which may be shares of alpha (or of 1 - alpha).
Limit = tuple[float, float, bool]
Kind = Literal["add", "mul"] | None


def fixed(value: float) -> Limit:
    return (value, value, False)


@saved
class Spec(NamedTuple):
    """One recursion with its region and its start. Saved fits hold these fields."""

    limits: tuple[Limit, ...]  # They are in the order of WEIGHTS, with a gamma per period.
    trend: Kind = None
    season: Kind = None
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
    boxcox: str | None = None  # A power is "fixed" or "auto".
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
        letters = {None: "N", "add": "A", "mul": "M"}
        error = "M" if self.relative else "A"
        trend = f"{letters[self.trend]}d" if self.damped else letters[self.trend]
        name = f"ETS({error},{trend},{letters[self.season]})"
        if self.periods:
            name += f"[{','.join(map(str, self.periods))}]"
        if self.robust:
            name = f"robust {name}"
        return f"{name} + AR(1)" if self.ar1 else name
