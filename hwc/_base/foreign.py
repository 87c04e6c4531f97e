"""The types of what comes from other libraries and goes back to them.

None of those libraries has to be installed, and a script should not wait for what only a type
checker reads. So at run time each of these types is `object`, and foreign.pyi has the real ones.
"""

from typing import TypeVar

Values = TypeVar("Values", covariant=True)
Native = TypeVar("Native", covariant=True)
Fitted = TypeVar("Fitted", covariant=True)
Moved = TypeVar("Moved", covariant=True)
InMemoryTable = TypeVar("InMemoryTable")
OwnKind = TypeVar("OwnKind")

ArrayLike = ManySeries = Unlabelled = Labelled = OtherArray = PandasObject = object
Series = Marks = DataFrame = Index = Offset = Freq = object
TableLike = PandasFrame = ArrowStream = ArrowTable = Frame = Column = object
DaskFrame = DaskTable = OnSpark = SparkTable = object
Axes = SeveralAxes = Seed = object
