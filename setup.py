"""Builds the compiled core. Everything else is declared in pyproject.toml."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No -march=native and no -ffast-math: wider instructions are chosen at run time, in csrc/engines/.
GNU_FLAGS = ["-std=c11", "-ffp-contract=fast", "-fno-math-errno", "-fvisibility=hidden"]
MSVC_FLAGS = ["/std:c11", "/O2"]


class BuildWithFlags(build_ext):
    def build_extension(self, ext: Extension) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = MSVC_FLAGS if is_msvc else GNU_FLAGS
        if not is_msvc and "-O" not in os.environ.get("CFLAGS", ""):  # a level given there wins
            ext.extra_compile_args = [*GNU_FLAGS, "-O3"]
        ext.libraries = [] if is_msvc else ["m"]
        super().build_extension(ext)


core = Extension(
    "presmooth._native._core",
    sources=["presmooth/_native/_core.pyx", *sorted(glob("csrc/**/*.c", recursive=True))],
    depends=sorted(glob("csrc/**/*.h", recursive=True)),
    include_dirs=["csrc"],
)

setup(ext_modules=cythonize([core], build_dir="build"), cmdclass={"build_ext": BuildWithFlags})
