"""Auto on tasks of fev-bench, with and without their regressors.

The folder holds the tables, `tasks.csv`, `published.csv` and their referee `board.py`.
"""

import shutil

import pandas as pd
from common import report_of, table

TURNS = 9
RIVALS = {"auto_ets": "AutoETS", "catboost": "CatBoost", "tirex": "TiRex", "chronos_2": "Chronos-2"}


def mended_by_hand(options):
    """A folder of the tasks with regressors, with only numbers and no holes."""
    folder = options.scratch / "mended"
    folder.mkdir()
    for name in ("board.py", "published.csv"):
        shutil.copy(options.board / name, folder)
    tasks = pd.read_csv(options.board / "tasks.csv").dropna(subset="regressors")
    for row, task in tasks.iterrows():
        file, names = f"{task['name']}.csv.gz", task["regressors"].split()
        rows = pd.read_csv(options.board / file, dtype={"unique_id": str}, low_memory=False)
        X = pd.get_dummies(rows[names], drop_first=True, dtype=float)
        X = X.groupby(rows["unique_id"]).transform(lambda x: x.ffill().fillna(x.mean())).fillna(0)
        rows = rows.drop(columns=names).join(X)
        rows.to_csv(folder / file, index=False, compression={"method": "gzip", "compresslevel": 1})
        tasks.loc[row, "regressors"] = " ".join(X)
    tasks.to_csv(folder / "tasks.csv", index=False)
    return folder, tasks["name"].tolist()


def run(options):
    if not (options.board and options.released):
        print("Skipped: pass --board with the folder of the tasks, and --released.\n")
        return
    new = report_of(options, options.board, "board", None)
    bare, old_bare = (
        report_of(options, options.board, "board", x, "bare=True") for x in (None, options.released)
    )
    rows = [
        [
            name,
            f"{new['sql/naive'][name]:.3f}",
            f"{new.cover[name]:.1%}",
            *(f"{x['sql/naive'][name]:.3f}" for x in (bare, old_bare)),
            *(f"{new[rival][name]:.3f}" for rival in RIVALS),
        ]
        for name in new.index
    ]
    table(
        ["", "loss", "80% coverage", "no regressors", "the same, released", *RIVALS.values()], rows
    )
    gain = old_bare.seconds.iloc[-1] / bare.seconds.iloc[-1]
    print(f"Failed: {new.failed.iloc[-1]:.0f}.")
    print(f"Without regressors: coverage {bare.cover.iloc[-1]:.1%}, gain in time {gain:.2f}.\n")

    folder, names = mended_by_hand(options)
    builds = (folder, options.released), (options.board, None)
    turns = [
        [report_of(options, x, "board", site, str(names)) for x, site in builds]
        for _ in range(TURNS)
    ]
    gains = pd.concat([old.seconds / now.seconds for old, now in turns], axis=1).median(axis=1)
    old, now = turns[-1]
    ratios = (new["sql"] / bare["sql"])[names]
    ratios[now.index[-1]] = ratios.prod() ** (1 / len(names))
    rows = [
        [
            name,
            *(f"{x['sql/naive'][name]:.3f}" for x in (old, now)),
            f"{ratios[name]:.3f}",
            f"{gains[name]:.2f}",
        ]
        for name in now.index
    ]
    table(["", "released, mended by hand", "loss", "over that without regressors", "gain"], rows)
