"""Public names are documented, and their examples run."""

import ast
import doctest
import inspect
import re
import sys
from importlib.util import find_spec

import pytest
from samples import AIRLINE, MONTHLY, ROOT

import hwc

MODULES = (hwc, hwc.metrics, hwc.diagnostics, hwc.compat)
PUBLIC = {name: x for x in MODULES for name in x.__all__ if callable(getattr(x, name))}
REFERENCE = (ROOT / "docs/api.md").read_text("utf-8")
OPTIONAL = {"matplotlib", "narwhals", "pandas", "sktime", "statsforecast", "statsmodels"}


def undocumented(function):
    """Its parameters that no numpydoc section lists."""
    text = inspect.getdoc(function) or ""
    listed = re.findall(r"^([\w, *]+?)(?: :.*)?$", text.partition("---\n")[2], re.MULTILINE)
    names = set(inspect.signature(function).parameters) - {"self", "args", "kwargs"}
    return names - set(re.findall(r"\w+", " ".join(listed)))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_parameters_and_an_example(name):
    named = getattr(PUBLIC[name], name)
    assert ">>> " in named.__doc__
    # Users do not call the class of a result, which the reference shows with empty parentheses.
    is_result = re.search(rf"\.{name}\(\)$", REFERENCE, re.M)
    if not (is_result or (inspect.isclass(named) and issubclass(named, Exception))):
        assert undocumented(named) == set()
    if inspect.isfunction(named) and name != "show_config":
        assert "Returns\n" in named.__doc__
    if PUBLIC[name] in (hwc, hwc.compat):
        assert re.search(rf"hwc\.(compat\.)?{name}(\(\))?$", REFERENCE, re.M)


def test_the_members_of_models_and_results_are_documented():
    models = [MONTHLY, hwc.Auto(12), hwc.Auto(12, False), hwc.Intermittent(), hwc.Wavelet(12)]
    models += [
        hwc.SeasonalNaive(),
        hwc.Kalman(),
        hwc.Affine(),
        hwc.Nested(MONTHLY, hwc.Brown(), 12),
    ]
    results = [x for model in models for x in (model.fit(AIRLINE), model.fit_many([AIRLINE]))]
    others = [results[0].forecast(1), results[0].diagnose(), hwc.backtest(MONTHLY, AIRLINE, 1)]
    others += [results[0].stream(), results[1].stream(), hwc.compat.StatsForecastModel(MONTHLY)]
    kinds = [*map(type, [*models, *results, *others]), hwc.Fit, hwc.Model, hwc.compat.Sarima]
    faults = []
    for kind in kinds + ([hwc.TableFit] if find_spec("narwhals") else []):
        for name, member in inspect.getmembers(kind):
            text = inspect.getdoc(member) or ""
            if name[0] != "_" and isinstance(member, property):
                faults += [(kind, name)] * (not text)
            elif name[0] != "_" and inspect.isroutine(member):
                wanted = [">>> "] + ["Returns\n"] * (name != "save")
                faults += [(kind, name, x) for x in wanted if x not in text]
                faults += [(kind, name, x) for x in undocumented(member)]
    assert faults == []


def examples():
    """From the source, since doctest skips what reports a public module."""
    for path in sorted(ROOT.glob("hwc/**/*.py")):
        marks = [pytest.mark.stack] * (path.parent.name == "compat")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef | ast.FunctionDef):
                text, name = ast.get_docstring(node) or "", f"{path.relative_to(ROOT)}:{node.name}"
                yield from [pytest.param(text, id=name, marks=marks)] * (">>> " in text)


@pytest.mark.filterwarnings("ignore:::sktime", "ignore:::statsforecast", "ignore:::fugue")
@pytest.mark.parametrize("text", list(examples()))
def test_example(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    test = doctest.DocTestParser().get_doctest(text, {}, "example", None, 0)
    try:
        result = doctest.DebugRunner(optionflags=doctest.ELLIPSIS).run(test)
    except doctest.DocTestFailure as failure:
        pytest.fail(f"{failure.example.source}gave {failure.got}")
    except doctest.UnexpectedException as failure:
        error = failure.exc_info[1]
        library = getattr(error.__cause__ or error, "name", None) or ""
        if library.partition(".")[0] in OPTIONAL:
            pytest.importorskip(library)
        raise error from None
    finally:
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")
    assert result.attempted == text.count(">>> ")
