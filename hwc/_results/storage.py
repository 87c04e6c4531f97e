"""The file format of saved fits, which docs/saving.md describes."""

from __future__ import annotations

import contextlib
import io
import json
import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from hwc._base.checks import show
from hwc._base.errors import FormatError, InputTypeError, MissingExtraError
from hwc._base.names import public
from hwc._results.encoding import Decoder, Encoder
from hwc._results.released import version1, version2

MAGIC = b"\x89HWC\r\n\x1a\n"
VERSION = 3
UPGRADES = {1: version1.upgrade, 2: version2.upgrade}
PREFIX = struct.Struct("<8sIQQ")  # magic, version, bytes of JSON, bytes of arrays
CHECKSUM = struct.Struct("<I")
BLOCK = 1 << 20  # bytes that are checked at a time


def _pieces(fit: Any, history: bool) -> Iterator[Any]:
    encoder = Encoder(history)
    root = encoder.encode(fit)
    shapes = [{"type": array.dtype.str, "shape": array.shape} for array in encoder.arrays]
    header = json.dumps({"arrays": shapes, "root": root}, allow_nan=False).encode()
    size = sum(array.nbytes for array in encoder.arrays)
    checksum = 0
    arrays = (array.reshape(-1).view(np.uint8) for array in encoder.arrays)
    for piece in (PREFIX.pack(MAGIC, VERSION, len(header), size), header, *arrays):
        checksum = zlib.crc32(piece, checksum)  # type: ignore[arg-type]
        yield piece
    yield CHECKSUM.pack(checksum)


def to_bytes(fit: Any) -> bytes:
    return b"".join(_pieces(fit, True))


def _path(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must be a str or a Path; got {show(path)}")
    return os.fsdecode(path)


def save(fit: Any, path: Any, history: bool) -> None:
    """Writes beside the target and renames, so that a reader sees the old file or the new."""
    target = os.path.realpath(_path(path))
    temporary = os.path.join(os.path.dirname(target), f".{os.urandom(8).hex()}.hwc.tmp")
    try:
        with open(temporary, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                os.chmod(temporary, os.stat(target).st_mode & 0o777)
            file.writelines(_pieces(fit, history))
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, _path(path)) from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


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


def _is_intact(file: BinaryIO, size: int) -> bool:
    file.seek(0)
    checksum, content = 0, size - CHECKSUM.size
    for first in range(0, content, BLOCK):
        checksum = zlib.crc32(file.read(min(BLOCK, content - first)), checksum)
    return file.read() == CHECKSUM.pack(checksum)


def _read_arrays(file: Any, size: int, listed: list[dict[str, Any]]) -> list[Any]:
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
        if file.readinto(stored.reshape(-1).view(np.uint8)) < stored.nbytes:
            raise ValueError("it is cut short")
        arrays.append(stored.astype(entry["type"][1:], copy=False))
    return arrays


def _read(file: BinaryIO, size: int, name: str) -> Any:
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
    except Exception as error:  # whatever a file's contents can make a constructor raise
        raise _damaged(name, f"{type(error).__name__}: {error}") from error
    if not hasattr(fit, "save"):
        raise _damaged(name, "it holds no fit")
    return fit


def from_bytes(data: bytes) -> Any:
    return _read(io.BytesIO(data), len(data), "the pickled fit")


@public
def _restore_fit(data: bytes) -> Any:
    return from_bytes(data)


@public
def load(path: str | os.PathLike[str]) -> Any:
    """Reads a fit or a batch that `save` wrote. The file holds data only; nothing in it is run.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    fit, batch or TableFit

    Examples
    --------
    >>> import hwc
    >>> hwc.HoltWinters().fit([4, 4, 4]).save("fit.hwc")
    >>> hwc.load("fit.hwc").forecast(1).mean.tolist()
    [4.0]
    """
    name = repr(_path(path))
    with open(path, "rb") as file:
        return _read(file, os.fstat(file.fileno()).st_size, name)
