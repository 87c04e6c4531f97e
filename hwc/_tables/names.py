"""Which columns of a table are which."""

from __future__ import annotations

import difflib
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias, TypedDict

from hwc._base.checks import MAX_REGRESSORS, as_tuple
from hwc._base.errors import InputError
from hwc._base.foreign import Freq
from hwc._base.names import saved

Keyed: TypeAlias = str | Sequence[str] | None


class TableOptions(TypedDict, total=False):
    """The keywords that say how a long table is read."""

    id_col: Keyed
    time_col: str
    target_col: str
    x_cols: Keyed
    freq: Freq
    absent: str | None
    duplicates: str


def _loosely(name: object) -> str:
    return "_".join(str(name).lstrip("\N{BYTE ORDER MARK}").casefold().split())


def match(name: str, columns: Sequence[str]) -> list[str]:
    """The column of that name, or else those that differ from it in case and spaces only."""
    return [name] if name in columns else [x for x in columns if _loosely(x) == _loosely(name)]


def key_names(id_col: Keyed) -> tuple[str, ...]:
    return () if id_col is None else as_tuple(id_col)


def _one_or_all(keys: Sequence[str]) -> str | tuple[str, ...]:
    return keys[0] if len(keys) == 1 else tuple(keys)


@saved
class Names(NamedTuple):
    id: str | tuple[str, ...]  # It is a tuple for several keys, or for none.
    time: str
    target: str | None
    regressors: tuple[str, ...] = ()

    @classmethod
    def restored(
        cls, id: Hashable, time: Hashable, target: Hashable, regressors: tuple[Hashable, ...] = ()
    ) -> Names:
        """pandas takes any label for a column."""
        return cls._make((id, time, target, regressors))

    @classmethod
    def of(cls, id_col: Keyed, time_col: str, target_col: str, x_cols: Keyed) -> Names:
        regressors = () if x_cols is None else as_tuple(x_cols)
        names = cls(_one_or_all(key_names(id_col)), time_col, target_col, regressors)
        used = names.used()
        if not all(isinstance(name, str | int) for name in used) or len(set(used)) < len(used):
            raise InputError(
                f"id_col, time_col, target_col and x_cols must name different columns; got {used}"
            )
        if len(names.regressors) > MAX_REGRESSORS:
            raise InputError(
                f"x_cols may name {MAX_REGRESSORS} columns; got {len(names.regressors)}"
            )
        return names

    @property
    def ids(self) -> tuple[str, ...]:
        return as_tuple(self.id)

    @property
    def target_name(self) -> str:
        """Every table has a target but one of future regressors."""
        assert self.target is not None
        return self.target

    def values(self) -> list[str]:
        return [*([] if self.target is None else [self.target]), *self.regressors]

    def used(self) -> list[str]:
        return [*self.ids, self.time, *self.values()]

    def in_table(self, table: str, columns: Sequence[str]) -> Names:
        """As that table spells them."""
        columns, used = list(columns), self.used()
        found: list[str] = []
        for name in used:
            own = [x for x in match(name, columns) if x == name or x not in (*used, *found)]
            if len(own) != 1:
                raise self._absent(table, name, columns, own)
            found += own
        keys, (time_col, *values) = found[: len(self.ids)], found[len(self.ids) :]
        target = None if self.target is None else values.pop(0)
        return Names(_one_or_all(keys), time_col, target, tuple(values))

    def _absent(self, table: str, name: str, columns: list[str], alike: list[str]) -> InputError:
        roles = {self.time: "time_col=", self.target: "target_col="}
        roles |= dict.fromkeys(self.ids, "id_col=, which is None for a table of one series")
        spellings = {_loosely(column): column for column in columns}
        close = alike or [
            spellings[x] for x in difflib.get_close_matches(_loosely(name), spellings, 1)
        ]
        hint = f"; did you mean {' or '.join(map(repr, close))}?" if close else "."
        if len(columns) == 1:
            hint = ". It has one column only, so check the separator (sep=) and any title rows."
        return InputError(
            f"{table} has no column {name!r}{hint} Its columns are {columns[:30]}; "
            f"name the right one with {roles.get(name, 'x_cols=')}"
        )

    def of_future(self) -> Names:
        return self._replace(target=None)
