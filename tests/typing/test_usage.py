"""The script that mypy and pyright check also runs, so its types can be held to the real values."""

import runpy
import types
import typing
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

import hwc


def is_of(value, hint):
    kind, arguments = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (typing.Union, types.UnionType):
        return any(is_of(value, option) for option in arguments)
    if kind is np.ndarray:
        (element,) = typing.get_args(arguments[-1])
        return isinstance(value, np.ndarray) and value.dtype.type is element
    if kind is Mapping:
        return all(is_of(item, arguments[-1]) for item in value.values())
    return isinstance(value, kind)


def test_the_types_in_the_script_are_those_of_the_values(monkeypatch, tmp_path):
    for name in ("dask.dataframe", "matplotlib", "narwhals", "pandas", "polars", "pyarrow"):
        pytest.importorskip(name)
    checked = []

    def check(value, hint):
        assert is_of(value, hint), f"{value!r} is no {hint}"
        checked.append(hint)
        return value

    monkeypatch.setattr(typing, "assert_type", check)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).with_name("usage.py")), run_name="__main__")
    assert len(checked) > 80


def test_a_typo_is_an_error_at_run_time_too():
    with pytest.raises(AttributeError, match="Autoo"):
        hwc.Autoo  # noqa: B018
