"""The SIMD back end and the cores that this process uses."""

from __future__ import annotations

import math
import os
import sys

from hwc._base.errors import InputError
from hwc._base.names import public
from hwc._native import core

AVAILABLE = tuple(name for name, code in core.BACKENDS.items() if core.backend_lanes(code))


def backend() -> int:
    """The code of the back end that HWC_SIMD forces, if any."""
    name = core.read_environment(b"HWC_SIMD")
    if not name:
        return core.ANY_BACKEND
    if name not in AVAILABLE:
        raise InputError(
            f"HWC_SIMD must be one of {', '.join(AVAILABLE)} on this machine; got {name!r}. "
            "Unset it to let hwc choose"
        )
    return core.BACKENDS[name]


def _container_quota() -> float:
    """Cores' worth of time that a Linux control group allows."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            words = []
            for name in names:
                with open(f"/sys/fs/cgroup/{name}", encoding="ascii") as file:
                    words += file.read().split()
            quota, period = map(int, words)
        except (OSError, ValueError):
            continue
        if quota > 0:
            return math.ceil(quota / period)
    return math.inf


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return int(min(cores, _container_quota()))


@public
def show_config() -> None:
    """Prints the versions, the SIMD back ends and the default number of threads.

    Examples
    --------
    >>> import hwc
    >>> hwc.show_config()
    hwc ...
    """
    import platform

    import numpy as np

    from hwc._version import __version__

    forced = backend() != core.ANY_BACKEND
    chosen = f"{os.environ['HWC_SIMD']} (set by HWC_SIMD)" if forced else AVAILABLE[-1]
    print(f"hwc       {__version__}")
    print(f"python    {platform.python_version()} on {sys.platform} {platform.machine()}")
    print(f"numpy     {np.__version__}")
    print(f"simd      {chosen}")
    print(f"available {', '.join(AVAILABLE)}")
    print(f"threads   {usable_cores()}")
