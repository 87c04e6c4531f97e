"""Tables in which an update has failed a series: `python tests/saved/troubled.py v2 COMMIT`.

Writing them needs that version installed. Released samples never change.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from nightly import DAYS, NOISE, STEPS

import hwc

MODELS = {"auto": hwc.Auto(), "winters": hwc.HoltWinters(seasonal="mul"), "kalman": hwc.Kalman(7)}
SAVED = 100


def rows(first, end):
    """The id "broken" is infinite on the last day that is saved, and "late" begins in an update."""
    y = 100 + 5 * (STEPS % 7) + NOISE
    series = {"sound": y, "broken": np.where(STEPS == SAVED - 1, np.inf, y), "late": y}
    parts = [pd.DataFrame({"unique_id": k, "ds": DAYS, "y": own}) for k, own in series.items()]
    parts[-1] = parts[-1][60:]
    return pd.concat([part.loc[first : end - 1] for part in parts], ignore_index=True)


def write(version, commit):
    folder = Path(__file__).parent / version / "troubled"
    folder.mkdir()
    made = {"command": f"python tests/saved/troubled.py {version} {commit}"}
    for name, model in MODELS.items():
        fits = hwc.fit_frame(rows(0, 60), model, absent="zero").update(rows(60, SAVED))
        fits.save(folder / f"{name}.hwc")
        fits.save(folder / f"{name}.lean.hwc", history=False)
        later = fits.update(rows(SAVED, SAVED + 30))
        made[name] = [x.forecast(3)["mean"].tolist() for x in (fits, later)]
    (folder / "expected.json").write_text(json.dumps(made) + "\n")


if __name__ == "__main__":
    write(*sys.argv[1:])
