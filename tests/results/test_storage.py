"""Saving, loading and pickling."""

import contextlib
import io
import json
import os
import pickle
import tracemalloc
import warnings
import zlib

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from samples import AIRLINE, MONTHLY, assert_same_forecast

import hwc
from hwc import HoltWinters
from hwc._loading import files
from hwc._results.saving import storage

MODELS = [
    MONTHLY,
    HoltWinters(trend="mul", seasonal="mul", period=(3, 12), ar1=True, bounds={"alpha": (0, 0.5)}),
    HoltWinters(initial=hwc.State(100.0), boxcox="auto", bias_adjust=True),
    hwc.Brown(),
    hwc.Auto(),
    hwc.Auto(12, combine=False),
    hwc.Intermittent("croston", alpha=0.2),
    hwc.Wavelet(),
    hwc.Kalman(12, harmonics=2, variances={"trend": 0}),
    hwc.Affine(),
    hwc.SeasonalNaive(),
    HoltWinters(trend="add", uncertain_parameters=True),
    hwc.Nested(MONTHLY, hwc.Auto(1), 12),
]


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("many", [False, True])
def test_a_round_trip_is_exact(model, many, tmp_path):
    fit = model.fit_many([AIRLINE[:130], [], AIRLINE[:40]]) if many else model.fit(AIRLINE[:130])
    fit, path = fit.update([400, 410, 420]), tmp_path / "fit.hwc"
    fit.save(path)
    fit.save(tmp_path / "lean.hwc", history=False)
    whole, pickled, lean = (
        hwc.load(path),
        pickle.loads(pickle.dumps(fit)),
        hwc.load(tmp_path / "lean.hwc"),
    )
    for loaded in (whole, pickled, lean):
        assert loaded.model == model
        assert_same_forecast(loaded.forecast(14, 95), fit.forecast(14, 95))
        assert_same_forecast(
            loaded.update([1, 2, 3], refit=False).forecast(2),
            fit.update([1, 2, 3], refit=False).forecast(2),
        )
    for loaded in (whole, pickled):
        assert_same_forecast(
            loaded.update([1, 2, 3]).forecast(2), fit.update([1, 2, 3]).forecast(2)
        )
    one = (lambda x: x[0]) if many else (lambda x: x)
    assert_array_equal(one(whole).residuals, one(fit).residuals)
    assert one(lean).summary() == one(fit).summary()
    with pytest.raises(hwc.InputError, match="no history"):
        _ = one(lean).residuals
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "fit.hwc"
    MONTHLY.fit(AIRLINE).save(path)
    before = path.read_bytes()

    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"fit\.hwc"):
        HoltWinters().fit(AIRLINE).save(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def to_bytes(fit):
    _, (data,) = fit.__reduce__()
    return data


DATA = to_bytes(MONTHLY.fit(AIRLINE[:30]))


def parts(data):
    end = storage.PREFIX.size + storage.PREFIX.unpack_from(data)[2]
    return json.loads(data[storage.PREFIX.size : end]), data[end:-4]


def sealed(header, arrays, version=storage.VERSION):
    text = json.dumps(header).encode()
    data = storage.PREFIX.pack(storage.MAGIC, version, len(text), len(arrays)) + text + arrays
    return data + storage.CHECKSUM.pack(zlib.crc32(data))


def test_any_cut_or_flipped_byte_is_noticed():
    for at in range(len(DATA)):
        for damaged in (DATA[:at], DATA[:at] + bytes([DATA[at] ^ 0x10]) + DATA[at + 1 :]):
            with pytest.raises(hwc.FormatError):
                files.from_bytes(damaged)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a saved hwc fit"),
        (pickle.dumps([1]), "not a saved hwc fit"),
        (sealed(*parts(DATA), version=99), "version 99, newer.*upgrade"),
        (storage.PREFIX.pack(storage.MAGIC, 1, 10, 2**60), "claims"),
        (
            sealed({"arrays": [{"type": "<f8", "shape": [2**20, 2**10]}], "root": 1}, b""),
            "claims more",
        ),
        (sealed({"arrays": [], "root": {"type": "Popen", "with": []}}, b""), "Popen.*not know"),
    ],
    ids=range(6),
)
def test_bad_files_are_refused_before_anything_is_allocated(data, message, tmp_path):
    (tmp_path / "bad").write_bytes(data)
    tracemalloc.start()
    with pytest.raises(hwc.FormatError, match=message):
        hwc.load(tmp_path / "bad")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def with_records(change):
    """DATA, with the names, widths and columns of its records changed."""
    header, arrays = parts(DATA)
    named = header["root"]["with"]["map"]["records"]["with"]["map"]
    loaded = files._read_arrays(io.BytesIO(arrays), len(arrays), header["arrays"])
    (layout,), at_values = named["layouts"], named["values"]["array"]
    pieces = np.split(loaded[at_values], np.cumsum(list(layout["map"].values()))[:-1], axis=1)
    columns = change(dict(zip(layout["map"], pieces, strict=True)), named["statuses"])
    layout["map"] = {name: x.shape[1] for name, x in columns.items()}
    loaded[at_values] = np.hstack(list(columns.values()))
    header["arrays"] = [{"type": x.dtype.str, "shape": x.shape} for x in loaded]
    return sealed(header, b"".join(x.tobytes() for x in loaded))


def test_fields_and_statuses_are_found_by_name():
    def shuffled(columns, statuses):
        statuses.reverse()
        columns["status"] = len(statuses) - 1 - columns["status"]
        del columns["set_aside"]
        return dict(reversed(columns.items()))

    loaded = files.from_bytes(with_records(shuffled))
    assert_array_equal(loaded._core.table, MONTHLY.fit(AIRLINE[:30])._core.table)


def test_a_field_from_a_later_release_is_not_dropped():
    data = with_records(lambda columns, _: columns | {"momentum": np.ones((1, 1))})
    with pytest.raises(hwc.FormatError, match=r"'momentum'.*upgrade"):
        files.from_bytes(data)


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


def loads_with(junk, kind, fit):
    """The values of that kind that a fit's file still loads without, and how many it has."""
    (header, arrays), loaded = parts(to_bytes(fit)), []
    places = [(node, key) for node, key in slots(header) if isinstance(node[key], kind)]
    for node, key in places:
        right, node[key] = node[key], junk
        with contextlib.suppress(hwc.FormatError):
            files.from_bytes(sealed(header, arrays))
            loaded.append((key, right))
        node[key] = right
    return loaded, len(places)


def assert_flags_and_names_are_checked(fit):
    (flags, _), (names, count) = loads_with("no", bool, fit), loads_with([1], str, fit)
    assert count > 10
    assert flags + names == []


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_flag_or_a_name_of_another_type_is_refused(model):
    pd = pytest.importorskip("pandas")
    y = pd.Series(AIRLINE, pd.date_range("1949", periods=144, freq="MS", name="month"), name="n")
    assert_flags_and_names_are_checked(model.fit(y))


def test_columns_may_be_named_by_numbers_and_tuples():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    table = pd.DataFrame({0: "a", 1: range(144), 2: AIRLINE})
    fits = hwc.fit_frame(table, MONTHLY, id_col=0, time_col=1, target_col=2)
    assert pickle.loads(pickle.dumps(fits)).forecast(2).equals(fits.forecast(2))
    fit = hwc.Affine().fit(pd.DataFrame({("a", 1): AIRLINE, ("a", 2): AIRLINE[::-1]}))
    assert list(pickle.loads(pickle.dumps(fit)).forecast(1).mean) == [("a", 1), ("a", 2)]


def test_batches_and_tables_refuse_flags_and_names_of_another_type():
    pd, _ = pytest.importorskip("pandas"), pytest.importorskip("narwhals")
    y = pd.Series(AIRLINE, pd.date_range("2020", periods=144), name="n")
    table = pd.DataFrame({"unique_id": "a", "ds": y.index, "y": AIRLINE, "x": list("pq") * 72})
    assert_flags_and_names_are_checked(MONTHLY.fit_many([y, []]))
    assert_flags_and_names_are_checked(hwc.Kalman().fit_many([y, []]))
    assert_flags_and_names_are_checked(hwc.fit_frame(table, hwc.Auto(), x_cols="x"))


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("many", [False, True])
def test_fuzzed_files_with_a_valid_checksum(model, many):
    """A forged file may hold any numbers, but it either fails cleanly or forecasts finite ones."""
    data = to_bytes(model.fit_many([AIRLINE, AIRLINE[:60]]) if many else model.fit(AIRLINE))
    random, forecasts = np.random.default_rng(0), 0
    warnings.simplefilter("ignore")
    junk = [None, -1, 0, 1, 3, 2**31, 2**70, 1e300, "x", [], {}, {"array": 0}, {"tuple": []}, True]
    rounds = int(os.environ.get("HWC_FUZZ_ROUNDS", 150))
    for _ in range(rounds):
        header, arrays = parts(data)
        if random.random() < 0.7:
            places = list(slots(header))
            node, key = places[random.integers(len(places))]
            node[key] = junk[random.integers(len(junk))]
        else:
            values = np.frombuffer(arrays).copy()
            values[-1 - random.integers(min(len(values), 120))] = random.choice(
                [np.nan, np.inf, -1, 1e300, 7]
            )
            arrays = values.tobytes()
        try:
            fit = files.from_bytes(sealed(header, arrays))
        except hwc.FormatError:
            continue
        if many and not len(fit):
            continue  # a batch of no series is a valid one
        # Forged numbers can still make a fit break down, but loading may raise nothing else.
        with contextlib.suppress(hwc.HwcError):
            fit = fit[0] if many else fit
            assert np.isfinite(fit.update([400.0]).forecast(3).mean).all()
            assert len(fit.fitted) == 144
            forecasts += 1
    assert 0.05 * rounds < forecasts < 0.9 * rounds


@pytest.mark.resources
def test_loading_does_not_hold_a_file_twice(tmp_path):
    path = tmp_path / "large.hwc"
    HoltWinters(alpha=0.5).fit_many(np.random.default_rng(0).normal(size=(500, 4000))).save(path)
    tracemalloc.start()
    hwc.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * path.stat().st_size
