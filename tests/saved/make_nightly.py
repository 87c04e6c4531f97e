"""Writes the samples of a nightly job: `python tests/saved/make_nightly.py v2 COMMIT`.

It is for version 2, whose updates never estimate again, and needs that version installed.
Released samples never change.
"""

import json
import pickle
import sys
import warnings
from importlib import metadata
from pathlib import Path

import nightly
import numpy as np

import hwc

version, commit = sys.argv[1:]
folder = Path(__file__).parent / version / "nightly"
folder.mkdir()
made = {
    "command": f"python tests/saved/make_nightly.py {version} {commit}",
    "versions": {x: metadata.version(x) for x in ("numpy", "pandas", "narwhals", "sktime")},
    "numbers": {},
    "past": {},
}
for name, sample in nightly.fitted().items():
    if hasattr(sample, "weights"):
        outliers = np.flatnonzero(sample.outliers).tolist()
        made["past"][name] = {"values": nightly.looking_back(sample), "outliers": outliers}
    if name.startswith(("stream", "offersstream", "statsforecast", "sktime")):
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(sample, protocol=4))
        made["numbers"][f"{name}.pickle"] = nightly.numbers(name, sample)
        continue
    for path, history in ((folder / f"{name}.hwc", True), (folder / f"{name}.lean.hwc", False)):
        sample.save(path, history=history)
        with warnings.catch_warnings(action="ignore", category=hwc.HwcWarning):
            made["numbers"][path.name] = nightly.numbers(name, hwc.load(path))
(folder / "expected.json").write_text(json.dumps(made) + "\n")
