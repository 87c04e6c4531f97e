"""What a notebook shows, and plots of several series."""

from xml.etree import ElementTree

import numpy as np
import pytest
from samples import AIRLINE, MONTHLY

import hwc

TAGS = {"table", "caption", "thead", "tbody", "tr", "th", "td", "span"}
HOSTILE = r'<script>alert("&")</script> $\frac$'


def cells(result):
    table = ElementTree.fromstring(result._repr_html_())
    assert {x.tag for x in table.iter()} <= TAGS
    return [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]


@pytest.fixture
def table():
    pd, _ = map(pytest.importorskip, ["pandas", "narwhals"])
    parts = [(HOSTILE, AIRLINE), ("short", AIRLINE[:3]), ("tea", 2 * AIRLINE)]
    return pd.concat(pd.DataFrame({"<id>": k, "ds": range(len(y)), "y": y}) for k, y in parts)


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("Agg")
    yield (module := pytest.importorskip("matplotlib.pyplot"))
    module.close("all")


def test_a_fit_and_a_backtest():
    fit, test = MONTHLY.fit(AIRLINE), hwc.backtest(MONTHLY, AIRLINE, 12)
    assert ["alpha", f"{fit.params['alpha']:.6g}"] in cells(fit)
    assert ["mase", f"{test.score('mase'):.6g}"] in cells(test)


def test_a_forecast_shows_its_first_rows():
    forecast = MONTHLY.fit(AIRLINE).forecast(1000, 80)
    header, first, *_, last = cells(forecast)
    assert header == ["step", "mean", "lo-80", "hi-80"]
    assert first[:2] == ["1", f"{forecast.mean[0]:.6g}"]
    assert last == ["and 990 more"]


@pytest.mark.parametrize("model", [MONTHLY, hwc.Auto(12), hwc.Kalman()], ids=repr)
def test_a_batch_and_its_forecast(model):
    batch = model.fit_many([[], *[AIRLINE] * 11])
    rows = cells(batch)
    assert [row[1] for row in rows[1:3]] == [batch.status[0], "ok"]
    assert float(rows[2][-1]) > 1
    assert rows[-1] == ["and 2 more"]
    assert cells(batch.forecast(2))[1] == ["0", "1", "nan", batch.status[0]]


def test_users_text_stays_text(table):
    rows = cells(hwc.fit_frame(table, MONTHLY, id_col="<id>"))
    assert [row[0] for row in rows] == ["<id>", HOSTILE, "short", "tea"]
    y = table["y"][:144].rename_axis(HOSTILE)
    assert cells(MONTHLY.fit(y).forecast(1))[0][0] == HOSTILE
    fit = hwc.Auto(12).fit(y, X=(0 * y).to_frame(HOSTILE))
    assert any("<script>" in cell for row in cells(fit) for cell in row)
    states = table[:144][["y", "ds"]].rename(columns={"y": HOSTILE})
    assert cells(hwc.Affine().fit(states).forecast(1))[1][1] == HOSTILE


def test_a_table_plots_the_chosen_series(table, pyplot):
    fits = hwc.fit_frame(table, MONTHLY, id_col="<id>")
    tea, hostile, short = fits.plot(series=["tea", HOSTILE, "short"])
    tea.figure.canvas.draw()
    np.testing.assert_array_equal(tea.lines[0].get_ydata(), 2 * AIRLINE)
    assert hostile.get_title("left") == HOSTILE
    assert "too short" in short.texts[0].get_text()
    with pytest.raises(hwc.InputError, match=r"series has \['coffee'\]"):
        fits.plot(series="coffee")


def test_a_batch_plots_a_few_series(pyplot):
    batch = MONTHLY.fit_many(np.outer(np.arange(1, 21), AIRLINE))
    assert len(batch.plot()) == 4
    (ax,) = batch.plot(pyplot.subplots()[1], series=7)
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), batch[7].fitted)
    with pytest.raises(hwc.InputError, match="1 to 12 series; got 20"):
        batch.plot(series=range(20))
