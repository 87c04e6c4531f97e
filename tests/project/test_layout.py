"""The shape of the tree. import-linter holds the order of the Python layers."""

import ast
import graphlib
import inspect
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
from hwc._released import pickles

SOURCES = (".py", ".pyx", ".pxd", ".pxi", ".pyi", ".c", ".h")
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text("utf-8")


EVERY_MODEL = [
    MONTHLY,
    hwc.Brown(),
    hwc.Auto(12),
    hwc.Auto(12, combine=False),
    hwc.Intermittent(),
    hwc.Wavelet(12),
    hwc.SeasonalNaive(12),
    hwc.Kalman(),
    hwc.Affine(),
    hwc.Nested(MONTHLY, hwc.Brown(), 12),
]
MAIN_PATH = (
    "hwc.Auto(), hwc.HoltWinters(uncertain_parameters=True), hwc.Brown(), hwc.Intermittent(), "
    "hwc.Wavelet(), hwc.SeasonalNaive(), hwc.Kalman(4)"
)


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
def test_public_names_have_their_source_and_their_hints(module):
    named = [x for name in module.__all__ if callable(x := getattr(module, name))]
    for one in named:
        assert pickle.loads(pickle.dumps(one)) is one
        assert re.search(rf"^(class|def) {one.__name__}\b", inspect.getsource(one), re.MULTILINE)
        if inspect.isfunction(one) or issubclass(one, Exception):
            assert one.__module__ == module.__name__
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
    assert all(map(names.find_saved, " ".join(_homes.SAVED.values()).split()))
    assert set(names.SAVED_BY_NAME) <= set(names.SAVED_HOMES)
    assert all(map(pickles.find_former, " ".join(pickles.FORMER_HOMES.values()).split()))


def test_the_stub_has_the_names_of_the_package():
    stub = ast.parse((ROOT / "hwc/__init__.pyi").read_text("utf-8")).body
    imports = [node for node in stub if isinstance(node, ast.ImportFrom)]
    homes = {x.name: node.module for node in imports for x in node.names}
    bases = {x.name: list(map(ast.unparse, x.bases)) for x in stub if isinstance(x, ast.ClassDef)}
    (listed,) = (ast.literal_eval(node.value) for node in stub if isinstance(node, ast.Assign))
    assert listed == hwc.__all__
    assert {*homes, *bases} == set(listed)
    assert all(homes[name] == names.HOMES[name] for name in homes if name in names.HOMES)
    assert bases == {x: [base.__name__ for base in getattr(hwc, x).__bases__] for x in bases}


def ancestry(kind):
    return [x for x in kind.__mro__ if x.__module__.startswith("hwc")]


@pytest.mark.parametrize("model", EVERY_MODEL, ids=repr)
def test_fits_and_batches_are_public_and_shallow(model):
    fit = model.fit(AIRLINE, AIRLINE[::-1] if isinstance(model, hwc.Auto) else None)
    parts = [x.fit for x in getattr(fit, "candidates", ()) if x.fit]
    for result in (fit, model.fit_many([AIRLINE]), *parts):
        kind = type(result)
        assert kind.__name__ in hwc.__all__
        assert getattr(hwc, kind.__name__) is kind
        assert len(ancestry(kind)) <= 3
        for base in ancestry(kind) + ancestry(type(result._core)):
            assert len([x for x in base.__bases__ if ancestry(x)]) <= 1


def test_the_main_path_never_loads_scipy(tmp_path):
    code = f"""
import sys, hwc
y, path = [3.0, 8, 5, 1] * 20, {str(tmp_path / "fit")!r}
for model in {MAIN_PATH}:
    fit = model.fit(y).update(y[:4])
    fit.forecast(4, 95), fit.summary(), fit.simulate(4), fit.save(path)
    model.fit_many([y, y]).forecast(4, 95), hwc.backtest(model, y, 4, level=95).summary()
    hwc.load(path).refit()
hwc.Auto().fit(y).stream().update(3)
print("scipy" in sys.modules)
hwc.HoltWinters().fit(y).diagnose()
print("scipy" in sys.modules)"""
    assert run_python(code).split() == ["False", "True"]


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


def test_the_pipeline_names_no_family():
    names = re.compile(r"HWC_(SMOOTHERS|EMPIRICAL|INTERMITTENT|WAVELET)|hwc_model\b|->models")
    stages = ("auto", "blend", "candidates", "effects", "reading", "window")
    paths = [
        *(x for stage in stages for x in (ROOT / "csrc" / stage).iterdir()),
        ROOT / "csrc/families/family.h",
    ]
    assert [x.name for x in paths if names.search(x.read_text("utf-8"))] == ["family.h"]
