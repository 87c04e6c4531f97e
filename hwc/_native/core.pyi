from collections.abc import Callable, Sequence
from typing import Any, TypeVar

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

class _Rows:
    width: int
    columns: tuple[int, ...]
    def fit(
        self,
        series: Series,
        rows: Ints | None,
        table: Floats,
        backend: int,
        minimizer: Callable[..., Any] | None,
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
    def simulate(self, record: Floats, regressors: Floats | None, values: Floats) -> None: ...

class Blend(_Rows):
    pool_columns: tuple[int, ...]
    def __init__(
        self,
        members: Sequence[Any],
        pools: tuple[Pool | None, ...],
        regressors: int,
        window: int,
        candidate_window: int,
        is_format2: bool,
        days: Any,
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

WATCH_WIDTH: int
WATCH_FIELDS: dict[str, int]

def open_watch(watch: Floats, variance: float, y: Floats, errors: Floats) -> None: ...

class Feed:
    def __init__(
        self, description: Any, table: Floats, watches: Floats, sensitivity: float
    ) -> None: ...
    def check(self, y: Floats, X: Floats | None) -> tuple[int, list[float]] | None: ...
    def update(self, y: Floats, X: Floats | None, scores: Floats) -> None: ...

class Ticker:
    def _open(self, feed: Feed, count: int) -> None: ...
    def _take(self, y: float, X: Floats | None) -> float: ...
    def _pass(self) -> None: ...
    def _copy(self, table: Floats, watches: Floats) -> int: ...
    @property
    def next(self) -> float: ...
    @property
    def alarm(self) -> bool: ...

Kind = TypeVar("Kind")

def with_hot_path(kind: Kind) -> Kind: ...
