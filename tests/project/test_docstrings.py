"""Public names are documented, and their examples run."""

import doctest
import inspect
import pkgutil
import re

import pytest
from samples import AIRLINE, MONTHLY, ROOT

import hwc

MODULES = (hwc, hwc.metrics, hwc.diagnostics, hwc.compat)
PUBLIC = {name: x for x in MODULES for name in x.__all__ if callable(getattr(x, name))}
NEEDS = {"hwc.compat": ("sktime", "statsforecast"), "hwc._tables": ("narwhals", "pandas")}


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
    if not (inspect.isclass(named) and issubclass(named, Exception)):
        assert undocumented(named) == set()
    if inspect.isfunction(named) and name != "show_config":
        assert "Returns\n" in named.__doc__
    if PUBLIC[name] in (hwc, hwc.compat):
        assert re.search(
            rf"hwc\.(compat\.)?{name}$", (ROOT / "docs/api.md").read_text("utf-8"), re.M
        )


def test_the_members_of_models_and_results_are_documented():
    models = [MONTHLY, hwc.Auto(12), hwc.Auto(12, False), hwc.Intermittent(), hwc.Wavelet(12)]
    models += [hwc.Kalman(), hwc.Affine(), hwc.Nested(MONTHLY, hwc.Brown(), 12)]
    results = [x for model in models for x in (model.fit(AIRLINE), model.fit_many([AIRLINE]))]
    others = [results[0].forecast(1), results[0].diagnose(), hwc.backtest(MONTHLY, AIRLINE, 1)]
    faults = []
    for kind in map(type, [*models, *results, *others]):
        for name, member in inspect.getmembers(kind):
            is_method = inspect.isfunction(member)
            if name[0] != "_" and (is_method or isinstance(member, property)):
                faults += [(kind, name)] * (not inspect.getdoc(member))
                faults += [(kind, name, x) for x in (undocumented(member) if is_method else ())]
    assert faults == []


def with_examples():
    for module in pkgutil.walk_packages(hwc.__path__, "hwc."):
        path = ROOT / (module.name.replace(".", "/") + ".py")
        if path.exists() and ">>> " in (source := path.read_text("utf-8")):
            marks = [pytest.mark.stack] * module.name.startswith("hwc.compat")
            yield pytest.param(module.name, source, id=module.name, marks=marks)


@pytest.mark.filterwarnings("ignore:::sktime", "ignore:::statsforecast", "ignore:::fugue")
@pytest.mark.parametrize(("module", "source"), list(with_examples()))
def test_examples(module, source, tmp_path, monkeypatch):
    for package, libraries in NEEDS.items():
        for library in libraries if module.startswith(package) else ():
            pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    # From the source, since doctest skips what reports a public module.
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for text in re.findall(r'"""(.*?)"""', source, re.DOTALL):
        runner.run(doctest.DocTestParser().get_doctest(text, {}, module, module, 0))
    assert (runner.failures, runner.tries) == (0, source.count(">>> "))
