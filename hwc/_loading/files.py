"""Opens a file, after checking its sizes and its checksum."""

from __future__ import annotations

import io
import json
import math
import os
import zlib
from typing import Any, TypeAlias

import numpy as np

from hwc._base.arrays import Array
from hwc._base.errors import FormatError, MissingExtraError
from hwc._base.names import public
from hwc._loading.decoding import Decoder, Upgrade
from hwc._released import files1, files2
from hwc._results.batch import Batch
from hwc._results.fit import BaseFit
from hwc._results.saving.storage import CHECKSUM, MAGIC, PREFIX, VERSION, checked_path
from hwc._tables.fit import TableFit

UPGRADES: dict[int, Upgrade] = {1: files1.upgrade, 2: files2.upgrade}
CHECKED_AT_ONCE = 1 << 20  # A large file is checked in pieces of so many bytes.

Loaded: TypeAlias = BaseFit | Batch | TableFit


def _damaged(name: str, why: object) -> FormatError:
    return FormatError(f"{name} is damaged ({why}); restore it from a copy, or fit and save again")


def _read_prefix(prefix: bytes, size: int, name: str) -> tuple[int, int]:
    """Returns the version and the length of the JSON, once the stated sizes match the real one."""
    if not prefix.startswith(MAGIC):
        raise FormatError(f"{name} is not a saved hwc fit; pass a file written by a fit's save()")
    if len(prefix) < PREFIX.size:
        raise _damaged(name, "it is cut short")
    _, version, header, arrays = PREFIX.unpack_from(prefix)
    if version > VERSION:
        raise FormatError(
            f"{name} has format version {version}, newer than this hwc's {VERSION}; upgrade hwc"
        )
    stated = PREFIX.size + header + arrays + CHECKSUM.size
    if version < 1 or stated != size:
        raise _damaged(name, f"it has {size:,} bytes and claims {stated:,}")
    return version, header


def _is_intact(file: io.BufferedIOBase, size: int) -> bool:
    file.seek(0)
    checksum, content = 0, size - CHECKSUM.size
    for first in range(0, content, CHECKED_AT_ONCE):
        checksum = zlib.crc32(file.read(min(CHECKED_AT_ONCE, content - first)), checksum)
    return file.read() == CHECKSUM.pack(checksum)


def _read_arrays(file: io.BufferedIOBase, size: int, listed: list[dict[str, Any]]) -> list[Array]:
    """Each straight into its place, so that a large file is never in memory twice."""
    arrays, left = [], size
    for entry in listed:
        shape = entry["shape"]
        if entry["type"] not in ("<f8", "<i8") or not all(type(n) is int and n >= 0 for n in shape):
            raise ValueError("an array has an unknown type or shape")
        left -= 8 * math.prod(shape)
        if left < 0 or max(shape, default=0) > max(size, 10_000):
            raise ValueError("an array claims more bytes than there are")
        stored = np.empty(shape, entry["type"])
        if file.readinto(stored.reshape(-1).view(np.uint8).data) < stored.nbytes:
            raise ValueError("it is cut short")
        arrays.append(stored.astype(entry["type"][1:], copy=False))
    return arrays


def _read(file: io.BufferedIOBase, size: int, name: str) -> Loaded:
    version, length = _read_prefix(file.read(PREFIX.size), size, name)
    if not _is_intact(file, size):
        raise _damaged(name, "its checksum does not match")
    file.seek(PREFIX.size)
    try:
        header = json.loads(file.read(length))
        arrays = _read_arrays(file, size - CHECKSUM.size - file.tell(), header["arrays"])
        fit = Decoder(arrays, UPGRADES.get(version)).decode(header["root"])
    except FormatError as error:
        raise FormatError(f"{name} {error}; upgrade hwc") from None
    except (MissingExtraError, MemoryError):
        raise
    # A file's contents can make a constructor raise anything.
    except Exception as error:
        raise _damaged(name, f"{type(error).__name__}: {error}") from error
    if not hasattr(fit, "face"):
        raise _damaged(name, "it holds no fit")
    return fit.face()


def from_bytes(data: bytes) -> Loaded:
    return _read(io.BytesIO(data), len(data), "the pickled fit")


@public
def _restore_fit(data: bytes) -> Loaded:
    return from_bytes(data)


@public
def load(path: str | os.PathLike[str]) -> Loaded:
    """Reads a fit or a batch that `save` wrote. The file holds data only; nothing in it is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    BaseFit, Batch or TableFit
        Whichever was saved. An `isinstance` check tells a type checker which that is.

    Examples
    --------
    >>> import hwc
    >>> hwc.HoltWinters().fit([4, 4, 4]).save("fit.hwc")
    >>> hwc.load("fit.hwc").forecast(1).mean.tolist()
    [4.0]
    """
    name = repr(checked_path(path))
    with open(path, "rb") as file:
        return _read(file, os.fstat(file.fileno()).st_size, name)
