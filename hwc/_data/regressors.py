"""What a fit remembers of its X, and how X is read from arrays, lists and data frames."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwc._base import checks
from hwc._base.arrays import Array, Bools, Floats, as_floats, is_labelled, is_masked, is_missing
from hwc._base.checks import MAX_REGRESSORS
from hwc._base.errors import InputError, InputTypeError
from hwc._base.names import require, saved
from hwc._data.levels import Coded, Levels, Placed, as_flags, decide_levels, flagged, place_among
from hwc._data.remarks import Remarks
from hwc._native.status import name_column


class Encoded(NamedTuple):
    """Rows that have been read already."""

    values: Floats


class Given(NamedTuple):
    """X as it came, in rows and columns: floats if it is all numbers, and else objects."""

    values: Array
    names: tuple[str, ...] | None
    categories: tuple[bool, ...] = ()  # It marks the columns of such a type, if there are any.

    def coded(self, index: int) -> Coded:
        places: dict[Hashable, int] = {}
        try:
            codes = [
                -1 if is_missing(value) else places.setdefault(value, len(places))
                for value in self.values[:, index].tolist()
            ]
        except TypeError as error:
            raise InputTypeError(f"X must hold numbers or text; got an {error}") from None
        return Coded(np.array(codes, np.int64), list(places))


def _categories_of(X: object) -> tuple[bool, ...]:
    """Of pandas, Polars or PyArrow, none of which has to be imported."""
    kinds = getattr(getattr(X, "schema", None), "types", None) or getattr(X, "dtypes", None)
    kinds = kinds if np.iterable(kinds) else [getattr(X, "dtype", None)]
    found = tuple(str(x).lower().startswith(("categor", "enum", "dictionary")) for x in kinds)
    return found if any(found) else ()


def _as_objects(X: Any) -> Array:  # noqa: ANN401
    if hasattr(X, "column_names"):
        return np.array([column.to_pylist() for column in X.columns], object).T
    if is_masked(X):
        return np.where(np.ma.getmaskarray(X), None, X.data)  # type: ignore[call-overload]
    return X.to_numpy(object) if is_labelled(X) else np.array(X, object)


def as_array(X: object) -> Array:
    """Of floats, or of objects if there is text."""
    try:
        return as_floats("X", X)
    except (InputError, InputTypeError):
        try:
            values = _as_objects(X)
        except ValueError:
            values = np.empty(0, object)
        if not any(isinstance(value, str) for value in values.flat):
            raise
        return values


def take_given(X: object, steps: int, width: int = 1) -> Given:
    """A flat X is one column, or one row of `width` columns if there is one step."""
    values = as_array(X)
    if values.ndim < 2:
        values = values.reshape((1, width) if steps == 1 and values.size == width else (-1, 1))
    if values.ndim != 2 or len(values) != steps or not 1 <= values.shape[1] <= MAX_REGRESSORS:
        raise InputError(
            f"X must have a row for each of the {steps} step(s) and 1 to {MAX_REGRESSORS} "
            f"columns; got shape {values.shape}"
        )
    if isinstance(X, np.ndarray):
        return Given(values, None)
    columns = getattr(X, "column_names", None) or getattr(X, "columns", None)
    return Given(values, None if columns is None else tuple(map(str, columns)), _categories_of(X))


@saved
class Regressors(NamedTuple):
    """`width` counts the columns that a model gets. The others describe those that came in."""

    width: int = 0
    names: tuple[str, ...] | None = None
    levels: tuple[Levels, ...] = ()  # Each column has an item, if any has levels.

    @classmethod
    def of(cls, names: tuple[str, ...] | None, levels: Sequence[Levels]) -> Regressors:
        width = sum(len(flagged(own)) or 1 for own in levels)
        if width > MAX_REGRESSORS:
            raise InputError(
                f"the regressors come to {width:,} columns with one for each level, and the limit "
                f"is {MAX_REGRESSORS:,}; merge rare levels, or leave some columns out"
            )
        return cls(width, names, tuple(levels) if any(levels) else ())

    @classmethod
    def deciding(cls, parts: Sequence[Given], with_categories: bool) -> Regressors:
        """From the rows of all parts. Without `with_categories`, those of numbers stay numbers."""
        names, count = parts[0].names, parts[0].values.shape[1]
        categories = parts[0].categories if with_categories else ()
        if not categories and all(part.values.dtype != object for part in parts):
            return cls(count, names)
        alike = []
        for part in parts:
            # One that does not fit is refused when it is encoded.
            with contextlib.suppress(InputError):
                alike.append(cls(count, names).in_order(part))
        levels = []
        for index in range(count):
            counts = [pair for part in alike for pair in part.coded(index).counts()]
            is_category = len(categories) == count and categories[index]
            levels.append(decide_levels(f"{name_column(index, names)} of X", counts, is_category))
        return cls.of(names, levels)

    def validate(self) -> None:
        require(all(isinstance(level, str) for own in self.levels for level in own))
        require(not self.levels or self == self.of(self.names, self.levels))
        require(self.names is None or len(self.names) == self.count_given)

    @property
    def count_given(self) -> int:
        return len(self.levels) or self.width

    @property
    def spans(self) -> list[slice]:
        """For each column that came in, those that a model gets."""
        widths = [len(flagged(own)) or 1 for own in self.levels] or [1] * self.width
        return list(itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *widths]).tolist())))

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The names of the columns that a model gets."""
        if not self.levels:
            return self.names
        return tuple(
            f"{name}={level}" if level else str(name)
            for name, own in zip(self.names or range(self.count_given), self.levels, strict=True)
            for level in flagged(own) or [""]
        )

    def expect(self, X: object) -> None:
        if X is None and self.width:
            raise InputError(
                f"X is missing: the model was fitted with {self.count_given} regressor(s), "
                "so pass their values for these steps as X="
            )
        if X is not None and not self.width:
            raise InputError("X was given, but the model was fitted without regressors; drop X=")

    def read(self, X: object, steps: int) -> Floats | None:
        """Further rows of the same regressors."""
        self.expect(X)
        if X is None or isinstance(X, Encoded):
            return None if X is None else X.values
        return self.encode(take_given(X, steps, self.count_given))

    def in_order(self, given: Given) -> Given:
        count = self.count_given
        if self.names and given.names and self.names != given.names:
            if sorted(self.names) != sorted(given.names) or len(set(self.names)) < count:
                raise InputError(
                    f"X must have the columns {list(self.names)} of the fit; "
                    f"got {list(given.names)}"
                )
            order = [given.names.index(name) for name in self.names]
            return Given(np.ascontiguousarray(given.values[:, order]), self.names)
        if (found := given.values.shape[1]) != count:
            raise InputError(f"X must have {count} column(s) as in the fit; got {found}")
        return given

    def encode(self, given: Given) -> Floats:
        given = self.in_order(given)
        if not self.levels and given.values.dtype != object:
            return given.values
        columns = [
            place_among(own, given.coded(index))
            if own
            else Placed(as_floats(f"{self.name(index)} of X", given.values[:, index]), [])
            for index, own in enumerate(self.levels or [()] * self.width)
        ]
        return np.stack(self.expand(columns), axis=-1)

    def expand(self, columns: Sequence[Placed]) -> list[Floats]:
        """The columns that a model gets. An unknown level raises no flag, as the commonest."""
        if not self.levels:
            return [column.places for column in columns]
        checks.output_size(columns[0].places.size * self.width, "merge the rare levels of X")
        expanded = []
        with Remarks() as remarks:
            for index, (own, (places, unknown)) in enumerate(
                zip(self.levels, columns, strict=True)
            ):
                expanded += as_flags(own, places) if own else [places]
                if unknown and len(found := places[places >= len(own)].astype(int) - len(own)):
                    remarks.unknown[self.name(index)] += len(found)
                    remarks.unknown_levels |= dict.fromkeys(unknown[x] for x in np.unique(found))
        return expanded

    def name(self, index: int) -> str:
        """Of a column that came in, for messages."""
        return name_column(index, self.names)

    def tally(self, marks: Bools) -> dict[str, int]:
        """For each column that came in, the rows with a mark in any of its own."""
        if not marks.any():
            return {}
        counts = (int(marks[..., span].any(axis=-1).sum()) for span in self.spans)
        return {self.name(index): count for index, count in enumerate(counts) if count}

    def note_holes(self, X: Floats | None, y: Floats | None = None) -> None:
        """A gap in `y` needs no regressors."""
        if X is not None and (holes := np.isnan(X)).any():
            with Remarks() as remarks:
                remarks.holes.update(self.tally(holes if y is None else holes[~np.isnan(y)]))


NO_REGRESSORS = Regressors()


def read_regressors(
    X: object, steps: int, with_categories: bool = False
) -> tuple[Floats, Regressors]:
    given = take_given(X, steps)
    found = Regressors.deciding([given], with_categories)
    return found.encode(given), found
