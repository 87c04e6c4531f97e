"""Writes the file format of saved fits, which docs/saving.md describes."""

from __future__ import annotations

import contextlib
import json
import os
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from hwc._base.checks import show
from hwc._base.errors import InputTypeError
from hwc._results.saving.encoding import Encoder

MAGIC = b"\x89HWC\r\n\x1a\n"
VERSION = 3
# A file begins with the magic, the version, the bytes of JSON and the bytes of arrays.
PREFIX = struct.Struct("<8sIQQ")
CHECKSUM = struct.Struct("<I")


def _pieces(fit: object, history: bool) -> Iterator[bytes | memoryview]:
    encoder = Encoder(history)
    root = encoder.encode(fit)
    shapes = [{"type": array.dtype.str, "shape": array.shape} for array in encoder.arrays]
    header = json.dumps({"arrays": shapes, "root": root}, allow_nan=False).encode()
    size = sum(array.nbytes for array in encoder.arrays)
    checksum = 0
    arrays = (array.reshape(-1).view(np.uint8).data for array in encoder.arrays)
    pieces: list[bytes | memoryview] = [PREFIX.pack(MAGIC, VERSION, len(header), size), header]
    for piece in (*pieces, *arrays):
        checksum = zlib.crc32(piece, checksum)
        yield piece
    yield CHECKSUM.pack(checksum)


def to_bytes(fit: object) -> bytes:
    return b"".join(_pieces(fit, True))


def checked_path(path: object) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must be a str or a Path; got {show(path)}")
    return os.fsdecode(path)


def write_file(fit: object, path: object, history: bool) -> None:
    """Writes beside the target and renames, so that a reader sees the old file or the new."""
    target = os.path.realpath(checked_path(path))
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
        raise type(error)(error.errno, error.strerror, checked_path(path)) from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
