"""A job for every night: takes a delivery of rows into the saved fits, and writes forecasts.

    python examples/nightly.py sales.csv --id store item --time day --target sold --freq D

The first run needs the history. Later deliveries may overlap it, come late or correct it. Running
twice on one file changes nothing, so after a crash or a kill, run it again. Run one at a time.

Needs pandas and narwhals, and PyArrow for Parquet.
"""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd

import hwc

SEPARATORS = ",;\t|"


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("delivery", type=Path, help="a CSV or Parquet file of rows")
    parser.add_argument("--fits", type=Path, default=Path("fits.hwc"))
    parser.add_argument("--out", type=Path, default=Path("forecasts.csv"))
    parser.add_argument("--horizon", type=int, default=14)
    parser.add_argument("--encoding", default="utf-8", help="of a CSV file")
    first = parser.add_argument_group("for the first run; the fits remember them")
    first.add_argument("--id", nargs="*", default=["unique_id"], help="no name for one series")
    first.add_argument("--time", default="ds")
    first.add_argument("--target", default="y")
    first.add_argument("--freq", help="such as D, W or MS; inferred by default")
    first.add_argument("--absent", choices=["gap", "zero"])
    first.add_argument("--duplicates", choices=["error", "sum", "mean", "last"], default="error")
    return parser.parse_args()


def read_delivery(path: Path, encoding: str) -> pd.DataFrame:
    if path.suffix.lower() in (".parquet", ".pq") or path.is_dir():
        return pd.read_parquet(path)
    with path.open(encoding=encoding) as file:
        separator = max(SEPARATORS, key=file.readline().count)
    # pandas would guess the types anew each night, and so read 1.187 or the id 007 in two ways.
    # hwc decides once how a column of text is read, and saves that with the fits.
    as_text = {"dtype": str, "keep_default_na": False, "skipinitialspace": True}
    return pd.read_csv(path, sep=separator, encoding=encoding, **as_text)


def write_atomically(table: pd.DataFrame, path: Path) -> None:
    """A reader sees the old file or the new one, as it does with `save`."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("w", encoding="utf-8", newline="") as file:
        table.to_csv(file, index=False)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def run(options: argparse.Namespace) -> None:
    rows = read_delivery(options.delivery, options.encoding)
    if options.fits.exists():
        fits = hwc.load(options.fits).update(rows)
    else:
        fits = hwc.fit_frame(
            rows,
            hwc.Auto(),
            id_col=options.id or None,
            time_col=options.time,
            target_col=options.target,
            freq=options.freq,
            absent=options.absent,
            duplicates=options.duplicates,
        )
    forecasts = fits.forecast(options.horizon, level=[80, 95])
    # The fits go first: forecasts can be made from them again, but not the other way round.
    fits.save(options.fits, history="recent")
    write_atomically(forecasts, options.out)
    failed = (forecasts["status"] != "ok").sum() // options.horizon
    print(f"{len(fits)} series, {failed} of them without a forecast; see {options.out}")


if __name__ == "__main__":
    try:
        run(read_options())
    except UnicodeError as error:
        sys.exit(f"error: {error}; name the file's --encoding, such as cp1252 or utf-16")
    except (hwc.HwcError, OSError, pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        sys.exit(f"error: {error}")
