"""Builds the extension; everything else is in pyproject.toml."""

import os
import subprocess
import sys
import sysconfig
from glob import glob
from importlib.util import find_spec

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Free-threaded builds have no stable ABI.
FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
ABI3 = sys.implementation.name == "cpython" and not FREE_THREADED

# Fused multiply-adds would make the back ends round differently. -O3 is repeated here because a
# user's CFLAGS replace Python's own.
GNU_FLAGS = [
    "-std=c11",
    "-O3",
    "-ffp-contract=off",
    "-fno-fast-math",
    "-fno-math-errno",
    "-fvisibility=hidden",
]
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:precise"]

# MSVC has no vector types, so it builds only the scalar back end. The package ziglang brings Clang
# and MinGW-w64's headers, which build them all.
USES_ZIG = sysconfig.get_platform() == "win-amd64" and find_spec("ziglang") is not None
ZIG_CC = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", "-mcpu=baseline"]


class BuildExtension(build_ext):
    def build_extensions(self) -> None:
        for extension in self.extensions:
            is_msvc = self.compiler.compiler_type == "msvc"
            extension.extra_compile_args = MSVC_FLAGS if is_msvc else GNU_FLAGS
            extension.libraries = [] if sys.platform == "win32" else ["m"]
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        if not USES_ZIG:
            super().build_extension(extension)
            return
        target = self.get_ext_fullpath(extension.name)
        os.makedirs(os.path.dirname(target), exist_ok=True)
        os.makedirs(self.build_temp, exist_ok=True)
        built = os.path.join(self.build_temp, os.path.basename(target))
        # Python's headers tell a 64-bit or a free-threaded build only to MSVC.
        macros = [("MS_WIN64", ""), *extension.define_macros]
        if FREE_THREADED:
            macros.append(("Py_GIL_DISABLED", "1"))
        python = f"python3{sys.version_info.minor}t" if FREE_THREADED else "python3"
        arguments = [
            *(f"-D{name}={value}" for name, value in macros),
            *(f"-I{folder}" for folder in extension.include_dirs + self.include_dirs),
            *(f"-L{folder}" for folder in self.library_dirs if os.path.isdir(folder)),
            *extension.sources,
            f"-l{python}",
        ]
        subprocess.run([*ZIG_CC, *GNU_FLAGS, "-shared", "-s", *arguments, "-o", built], check=True)
        self.copy_file(built, target)


core = Extension(
    "hwc._native.core",
    sources=["hwc/_native/core.pyx", *sorted(glob("csrc/*/*.c"))],
    depends=sorted(glob("csrc/**/*.h", recursive=True)),
    include_dirs=["csrc"],
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if ABI3 else [],
    py_limited_api=ABI3,
)

setup(
    ext_modules=cythonize([core], build_dir="build/cython"),
    cmdclass={"build_ext": BuildExtension},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
)
