"""The shape of the tree. import-linter holds the order of the Python layers."""

import ast
import graphlib
import pickle
import pickletools
import re
import traceback
import typing

import pytest
from samples import AIRLINE, MONTHLY, ROOT, run_python

import hwc
from hwc import _homes
from hwc._base import names

SOURCES = (".py", ".pyx", ".pxd", ".pxi", ".pyi", ".c", ".h")
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text("utf-8")


def folders(top):
    return {x.parent for x in (ROOT / top).rglob("*") if x.suffix in SOURCES} - {ROOT / top}


def listed(top):
    """The folders in the table of the architecture page, from the top layer down."""
    return re.findall(rf"^\| `{top}/(\w+)/`", ARCHITECTURE, re.MULTILINE)


@pytest.mark.parametrize("top", ["hwc", "csrc", "tests"])
def test_no_folder_is_crowded(top):
    counts = [sum(x.suffix in SOURCES for x in f.iterdir()) for f in {ROOT / top, *folders(top)}]
    assert max(counts) <= 20


@pytest.mark.parametrize("top", ["hwc", "csrc"])
def test_the_architecture_page_has_every_layer(top):
    assert set(listed(top)) == {f.name for f in folders(top) if f.parent == ROOT / top}


def test_c_includes_only_lower_layers():
    depth = {name: index for index, name in enumerate(listed("csrc"))}
    pairs = [
        (path.parent.name, layer)
        for path in ROOT.glob("csrc/*/*")
        for layer in re.findall(r'#include "(\w+)/', path.read_text("utf-8"))
    ]
    assert len(pairs) > 50
    assert [(own, other) for own, other in pairs if depth[other] < depth[own]] == []


def test_there_is_no_import_circle_even_inside_functions():
    paths = {
        ".".join(x.relative_to(ROOT).with_suffix("").parts): x for x in ROOT.glob("hwc/**/*.py")
    }
    imports = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0
                imports[module] |= {node.module, *(f"{node.module}.{x.name}" for x in node.names)}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("hwc._base.errors") < order.index("hwc._models.auto.model")


@pytest.mark.parametrize("module", [hwc, hwc.compat, hwc.diagnostics, hwc.metrics])
@pytest.mark.filterwarnings("ignore:::sktime")
def test_public_names_report_their_public_module(module):
    named = [x for name in module.__all__ if callable(x := getattr(module, name))]
    assert {x.__module__ for x in named} == {module.__name__}
    for one in named:
        assert pickle.loads(pickle.dumps(one)) is one
        if one.__name__ != "SktimeForecaster":
            typing.get_type_hints(one)


def test_pickles_and_tracebacks_name_no_private_module():
    model = hwc.HoltWinters(initial=hwc.State(100), bounds={"alpha": (0, 0.5)})
    fit = hwc.Auto(12).fit(AIRLINE)
    results = [fit, fit.forecast(2, 95), fit.candidates, fit.components, fit.diagnose()]
    data = pickle.dumps([model, *results, hwc.select([MONTHLY], AIRLINE, 3)])
    texts = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}
    assert {text for text in texts if text.startswith("hwc")} == {"hwc", "hwc.diagnostics"}
    assert traceback.format_exception_only(hwc.InputError("y")) == ["hwc.InputError: y\n"]


def test_every_name_is_at_its_home():
    pytest.importorskip("narwhals")
    assert all(names.find(name).__name__ == name for name in names.HOMES)
    assert set(names._SAVED) <= set(names.HOMES)
    former = {name for row in _homes.FORMER_HOMES.values() for name in row.split()}
    assert {_homes.RENAMED.get(name, name) for name in former} <= set(names.HOMES)


def test_help_and_star_imports_need_only_numpy_and_scipy():
    code = """
import pydoc, sys
for name in "narwhals pandas sktime statsmodels matplotlib dask".split():
    sys.modules[name] = None
import hwc
from hwc import *
from hwc.compat import *
assert "forecast_frame" in pydoc.render_doc(hwc) and "Sarima" in pydoc.render_doc(hwc.compat)
try:
    forecast_frame({}, Auto(), 1)
except MissingExtraError as error:
    print(error)"""
    assert "[frames]" in run_python(code)


def test_adapters_know_no_private_member_of_a_fit():
    """Sarima is left out: it is a model, with a fit of its own."""
    private = {x for kind in (hwc.Forecast, type(MONTHLY.fit(AIRLINE))) for x in dir(kind)}
    private = {name for name in private if re.match("_[a-z]", name)}
    assert {"_past", "_refiltered"} <= private
    for name in ("_sktime", "_statsforecast"):
        source = (ROOT / f"hwc/compat/{name}.py").read_text("utf-8")
        assert private & set(re.findall(r"(?<!self)\.(_\w+)", source)) == set()


def test_the_pipeline_names_no_family():
    names = re.compile(r"HWC_(SMOOTHERS|EMPIRICAL|INTERMITTENT|WAVELET)|hwc_model\b|->models")
    stages = ("auto", "blend", "candidates", "effects", "reading", "window")
    paths = [
        *(x for stage in stages for x in (ROOT / "csrc" / stage).iterdir()),
        ROOT / "csrc/families/family.h",
    ]
    assert [x.name for x in paths if names.search(x.read_text("utf-8"))] == ["family.h"]
