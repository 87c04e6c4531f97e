# What comes in is told by protocols. The class of a library that is not installed would match every
# argument, and an array would then seem to give a Series.
import datetime
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import narwhals as nw
import numpy as np
import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
from dask.dataframe import DataFrame as _DaskTable
from matplotlib.axes import Axes as _Axes
from pyspark.sql import DataFrame as _SparkTable
from typing_extensions import TypeVar

import hwc
from hwc._base.arrays import Floats

Series: TypeAlias = pd.Series[float]
Marks: TypeAlias = pd.Series[bool]
DataFrame: TypeAlias = pd.DataFrame
Index: TypeAlias = pd.Index
PandasArray: TypeAlias = pd.api.extensions.ExtensionArray
Offset: TypeAlias = pd.offsets.BaseOffset
ArrowTable: TypeAlias = pa.Table
DaskTable: TypeAlias = _DaskTable
SparkTable: TypeAlias = _SparkTable
Frame: TypeAlias = nw.DataFrame[Any]
Column: TypeAlias = nw.Series[Any]
Axes: TypeAlias = _Axes
Seed: TypeAlias = (
    int
    | Sequence[int]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
    | None
)

# The defaults let an annotation leave the brackets out.
Values = TypeVar("Values", covariant=True, default=Floats | Series)
Native = TypeVar("Native", covariant=True, default=DataFrame)
Fitted = TypeVar("Fitted", covariant=True, default="hwc.BaseFit")
Moved = TypeVar("Moved", covariant=True, default="hwc.Batch")

SeveralAxes: TypeAlias = Axes | Sequence[Axes] | np.ndarray
Labelled: TypeAlias = Floats | Series | DataFrame
Freq: TypeAlias = str | int | datetime.timedelta | Offset | None

class SupportsArray(Protocol):
    def __array__(self) -> object: ...

ArrayLike: TypeAlias = SupportsArray | PandasArray | Sequence[object]
ManySeries: TypeAlias = SupportsArray | Iterable[ArrayLike]

# A checker gives up on overloads if a Series of unknown values matches several, and such a Series
# seems to have every attribute. So each protocol has a member that a Series has in another form.

class PandasObject(Protocol):
    """A Series or a DataFrame of pandas."""

    def __array__(self) -> object: ...
    def first_valid_index(self) -> object: ...

class OtherArray(Protocol):
    """An array of a library such as PyArrow or xarray."""

    def __array__(self) -> object: ...
    def __hash__(self) -> int: ...

class PolarsSeries(Protocol):
    def __array__(self) -> object: ...
    def rank(self, *, descending: bool) -> object: ...

class TwoDimensional(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

class PandasFrame(PandasObject, TwoDimensional, Protocol): ...

class PolarsFrame(TwoDimensional, Protocol):
    def rechunk(self) -> object: ...

class PyArrowTable(TwoDimensional, Protocol):
    def to_batches(self) -> object: ...

class PandasOnSparkFrame(TwoDimensional, Protocol):
    def to_spark(self) -> object: ...

class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...
    def __hash__(self) -> int: ...

class DaskFrame(Protocol):
    def __dask_graph__(self) -> object: ...
    def head(self, n: int, npartitions: int) -> object: ...

class SparkFrame(Protocol):
    def createOrReplaceTempView(self, name: str) -> object: ...
    def take(self, num: int) -> Sequence[object]: ...

Unlabelled: TypeAlias = np.ndarray | PandasArray | PolarsSeries | OtherArray | Sequence[object]

InMemory: TypeAlias = PandasFrame | PolarsFrame | PyArrowTable
OnSpark: TypeAlias = SparkFrame | PandasOnSparkFrame
TableLike: TypeAlias = InMemory | DaskFrame | OnSpark | ArrowStream

InMemoryTable = TypeVar("InMemoryTable", bound=InMemory)
OwnKind = TypeVar("OwnKind", bound=InMemory | DaskFrame | OnSpark)
