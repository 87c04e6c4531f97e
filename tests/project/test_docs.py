"""The examples, and the code in the docs, run as written."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from samples import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def code_of(page, language="python"):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


def run(folder, *arguments):
    shutil.copytree(ROOT / "examples", folder / "examples")
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.stack
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("page", list(filter(code_of, PAGES)), ids=lambda page: page.name)
def test_code_in_the_docs(page, tmp_path):
    for name in ("holidays", "matplotlib", "narwhals", "pandas", "sktime", "statsforecast"):
        pytest.importorskip(name)
    printed = run(tmp_path, "-c", code_of(page)).splitlines()
    shown = [line for line in code_of(page, "text").splitlines() if line.strip(" .")]
    assert [line for line in shown if line not in printed] == []


def test_airline_example(tmp_path):
    july = re.search(r"1961-07 +(\d+)", run(tmp_path, "examples/airline.py"))
    assert 600 < int(july[1]) < 700


def test_hourly_example(tmp_path):
    pytest.importorskip("matplotlib")
    pytest.importorskip("pandas")
    nested, alone = map(
        float, re.findall(r"MAE ([\d.]+),", run(tmp_path, "examples/hourly_counts.py"))
    )
    assert nested < alone
    assert len(list(tmp_path.glob("*.png"))) == 4


def test_monitor_example(tmp_path):
    pytest.importorskip("matplotlib")
    assert re.findall(r"point (\d+)", run(tmp_path, "examples/monitor.py")) == ["130", "330", "530"]
    assert (tmp_path / "monitor.png").exists()


def test_bakery_example(tmp_path):
    for name in ("holidays", "matplotlib", "pandas"):
        pytest.importorskip(name)
    assert "2025-11-27" in run(tmp_path, "examples/bakery.py")
    assert (tmp_path / "explanation.png").exists()


def test_retail_example(tmp_path):
    pytest.importorskip("narwhals")
    pytest.importorskip("pandas")
    printed = run(tmp_path, "examples/retail.py")
    assert re.findall(r"cider 2025-12-(\d+)", printed) == ["12", "13", "15"]
    scores = re.findall(r"[\d.]+ +([\d.]+) +([\d.]+)$", printed, re.MULTILINE)[-4:]
    assert all(float(mase) < 0.9 and float(coverage) > 0.8 for mase, coverage in scores)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
