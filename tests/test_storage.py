"""Saving, loading and pickling."""

import json
import os
import pickle
import tracemalloc
import warnings
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AIRLINE, MONTHLY, ROOT, assert_same_forecast

import hwc
from hwc import HoltWinters, _storage

MODELS = [
    MONTHLY,
    HoltWinters(trend="mul", seasonal="mul", period=(3, 12), ar1=True, bounds={"alpha": (0, 0.5)}),
    HoltWinters(initial=hwc.State(100.0), boxcox="auto", bias_adjust=True),
    hwc.Brown(),
    hwc.Auto(),
    hwc.Kalman(12, harmonics=2, variances={"trend": 0}),
    hwc.Affine(),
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
            loaded.update([1, 2, 3]).forecast(2), fit.update([1, 2, 3]).forecast(2)
        )
    one = (lambda x: x[0]) if many else (lambda x: x)
    assert_array_equal(one(whole).residuals, one(fit).residuals)
    assert one(lean).summary() == one(fit).summary()
    with pytest.raises(hwc.InputError, match="no history"):
        _ = one(lean).residuals
    assert pickle.loads(pickle.dumps(model)) == model


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/saved/v*/*.[hp]*")), ids=lambda p: f"{p.parent.name}/{p.name}"
)
def test_files_of_every_released_version_still_open(path):
    for needed in {"pandas": ["pandas"], "sarima": ["statsmodels"]}.get(
        path.stem.split("-")[-1], []
    ):
        pytest.importorskip(needed)
    fit = hwc.load(path) if path.suffix == ".hwc" else pickle.loads(path.read_bytes())
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    assert_allclose(fit.forecast(3, 95).upper[95], expected, rtol=1e-10)
    assert len((fit[0] if "batch" in path.stem else fit).residuals) >= 47


def test_the_current_version_has_sample_files():
    assert (ROOT / f"tests/saved/v{_storage.VERSION}/holtwinters.hwc").exists()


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


DATA = _storage.to_bytes(MONTHLY.fit(AIRLINE[:30]))


def parts(data):
    end = _storage.PREFIX.size + _storage.PREFIX.unpack_from(data)[2]
    return json.loads(data[_storage.PREFIX.size : end]), data[end:-4]


def sealed(header, arrays, version=1):
    text = json.dumps(header).encode()
    data = _storage.PREFIX.pack(_storage.MAGIC, version, len(text), len(arrays)) + text + arrays
    return data + _storage.CHECKSUM.pack(zlib.crc32(data))


def test_any_cut_or_flipped_byte_is_noticed():
    for at in range(len(DATA)):
        for damaged in (DATA[:at], DATA[:at] + bytes([DATA[at] ^ 0x10]) + DATA[at + 1 :]):
            with pytest.raises(hwc.FormatError):
                _storage.from_bytes(damaged)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a saved hwc fit"),
        (pickle.dumps([1]), "not a saved hwc fit"),
        (sealed(*parts(DATA), version=2), "version 2, newer.*upgrade"),
        (_storage.PREFIX.pack(_storage.MAGIC, 1, 10, 2**60), "claims"),
        (
            sealed({"arrays": [{"type": "<f8", "shape": [2**20, 2**10]}], "root": 1}, b""),
            "claims more",
        ),
        (sealed({"arrays": [], "root": {"type": "Popen", "with": []}}, b""), "damaged"),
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


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("many", [False, True])
def test_fuzzed_files_with_a_valid_checksum(model, many):
    """A forged file may hold any numbers, but it either fails cleanly or forecasts finite ones."""
    data = _storage.to_bytes(
        model.fit_many([AIRLINE, AIRLINE[:60]]) if many else model.fit(AIRLINE)
    )
    random, refused = np.random.default_rng(0), 0
    junk = [None, -1, 0, 1, 3, 2**31, 2**70, 1e300, "x", [], {}, {"array": 0}, {"tuple": []}, True]
    for _ in range(int(os.environ.get("HWC_FUZZ_ROUNDS", 150))):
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
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                fit = _storage.from_bytes(sealed(header, arrays))
                fit = fit[0] if many else fit
                assert np.isfinite(fit.update([400.0]).forecast(3).mean).all()
                assert len(fit.fitted) == 144
        except hwc.HwcError:
            refused += 1
    assert refused > 10
