from collections.abc import Callable, Sequence
from typing import Generic, TypeAlias, TypeVar

from hwc._base.arrays import Floats, Ints
from hwc._native.spec import Spec

MAX_SEASONS: int
MAX_LENGTH: int
MAX_LEVELS: int
ANY_BACKEND: int
OCCASIONS: dict[str, int]
HOLIDAY_SPAN: int
FINDINGS: dict[str, int]
METHODS: dict[str, int]
BACKENDS: dict[str, int]
KINDS: dict[str | None, int]
TRANSFORMS: dict[str | None, int]
SCHEMES: dict[str, int]
STATUSES: dict[str, int]
FIELDS: dict[str, int]

def read_environment(name: bytes) -> str | None: ...
def backend_lanes(backend: int) -> int: ...

class Cancel:
    def set(self) -> None: ...

class Series:
    def __init__(
        self,
        values: Floats,
        regressors: Floats | None,
        start: Ints | None = None,
        length: Ints | None = None,
        ticks: Ints | None = None,
    ) -> None: ...
    def find_windows(self, window: int, origins: Ints, launches: Ints) -> None: ...
    def detect_periods(self, rows: Ints | None, periods: Ints) -> None: ...

class Objective:
    def __call__(self, x: Floats, gradient: Floats) -> float: ...

# It takes the start, the limits and the natural step of each variable, and gives the best point,
# its loss, and whether the search converged.
Minimizer: TypeAlias = Callable[[Objective, list[tuple[float, ...]]], tuple[Floats, float, bool]]

class _Rows:
    width: int
    columns: tuple[int, ...]
    def fit(
        self,
        series: Series,
        rows: Ints | None,
        table: Floats,
        backend: int,
        minimizer: Minimizer | None,
        cancel: Cancel | None,
    ) -> tuple[int, int]: ...
    def update(self, series: Series, rows: Ints | None, table: Floats) -> None: ...
    def forecast(
        self,
        table: Floats,
        first: int,
        last: int,
        regressors: Floats | None,
        quantiles: Floats | None,
        shocks: Floats | None,
        out: Floats,
        floors: bool,
        cancel: Cancel | None,
    ) -> None: ...

class Pool(_Rows):
    simulates: bool
    points_used_up: int
    def __init__(
        self,
        specs: Sequence[Spec],
        given: Floats | None,
        automatic: bool,
        last_resort: bool,
        combines: bool,
        blended: bool,
    ) -> None: ...
    def layout(self, index: int) -> dict[str, slice]: ...
    def replay(self, series: Series, record: Floats, history: Floats, replayed: Floats) -> None: ...
    def undo_gap(self, record: Floats) -> int: ...
    def simulate(self, record: Floats, regressors: Floats | None, values: Floats) -> None: ...

class Blend(_Rows):
    pool_columns: tuple[int, ...]
    def __init__(
        self,
        members: Sequence[object],
        pools: tuple[Pool | None, ...],
        regressors: int,
        window: int,
        candidate_window: int,
        is_format2: bool,
        days: object,
    ) -> None: ...
    def fields(self, block: int) -> dict[str, int]: ...
    def simulate(
        self, row: Floats, regressors: Floats | None, picks: Floats, shared: Floats, values: Floats
    ) -> None: ...
    def backcast(
        self, series: Series | None, row: Floats, origins: Ints, values: Floats
    ) -> None: ...
    def view(self, series: Series, row: Floats, index: int, is_past: bool, out: Floats) -> None: ...
    def review(self, series: Series, rows: Ints | None, table: Floats, stale: Ints) -> None: ...
    def mark_overdue(self, table: Floats, overdue: Ints) -> None: ...

class Structure:
    def __init__(self, seasons: int, angle: Floats, season: Ints) -> None: ...
    def filter(
        self,
        variances: Floats,
        y: Floats,
        turn: int,
        state: Floats,
        covariance: Floats,
        out: Floats,
        cancel: Cancel | None,
    ) -> None: ...
    def fit(
        self, variances: Floats, y: Floats, covariance: Floats, cancel: Cancel | None
    ) -> bool: ...

KEPT_ERRORS: int
INCIDENTS: dict[str, int]

# The kind's code, the value, the forecast, the two limits and the score.
AlarmNews = tuple[int, float, float, float, float, float]

# The extension only holds on to the fit of a stream.
Fit = TypeVar("Fit")

class Feed(Generic[Fit]):
    fit: Fit
    sensitivity: float
    kept: int
    def __init__(
        self,
        fit: Fit,
        description: Pool | Blend,
        row: Floats,
        shocks: Floats | None,
        sensitivity: float,
        kept: int,
        is_format2: bool,
        allocate: Callable[[int], Floats],
    ) -> None: ...
    def fields(self) -> dict[str, int]: ...
    def learn(self, deviation: float, y: Floats, fitted: Floats) -> None: ...
    def keep(self, y: Floats, X: Floats | None, least: int, age: int) -> None: ...
    def set_state(self, state: Floats) -> None: ...
    def copy(self, row: Floats | None, state: Floats | None) -> tuple[int, int]: ...
    def copy_kept(self, y: Floats, X: Floats | None, errors: Floats) -> tuple[int, int, int]: ...
    def alarm_news(self) -> AlarmNews | None: ...

class Feeds(Generic[Fit]):
    def __init__(self, feeds: list[Feed[Fit] | None], regressors: int, news: Floats) -> None: ...
    def __getitem__(self, row: int) -> Feed[Fit] | None: ...
    def check(self, y: Floats, X: Floats | None) -> tuple[int, list[float]] | None: ...
    def update(self, y: Floats, X: Floats | None) -> None: ...
    def bounds(self, tail: float, z: float, X: Floats | None, out: Floats) -> None: ...
    def hand_over(self, row: int, fresh: Feed[Fit], taken: int) -> None: ...

class Ticker:
    def _open(self, feed: Feed[Fit]) -> None: ...
    def _take(self, y: float, X: Floats | None) -> float: ...
    def _skip(self, X: Floats | None) -> None: ...
    def _pass(self) -> None: ...
    def _bounds(self, level: float, X: Floats | None) -> tuple[float, float]: ...
    def _hand_over(self, fresh: Feed[Fit], taken: int) -> None: ...
    @property
    def next(self) -> float: ...
    @property
    def score(self) -> float: ...
    @property
    def alarm(self) -> bool: ...

Kind = TypeVar("Kind")

def with_hot_path(kind: Kind) -> Kind: ...
