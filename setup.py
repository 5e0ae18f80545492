"""Compile the kernels with mypyc, or install them as plain Python where that cannot be done."""

import runpy
import sys
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

kernels = runpy.run_path("lecstream/kernels.py")
PACKAGE = Path("lecstream")
DIGEST = kernels["source_digest"](PACKAGE)  # taken first, so an edit during the build shows
# These let gcc and clang inline the range coder into the models' loops.
INLINING = ["-fno-semantic-interposition", "-fvisibility=hidden", "-finline-limit=2000"]


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            for extension in self.extensions:
                extension.extra_compile_args = [*extension.extra_compile_args, *INLINING, "-g0"]
                extension.extra_compile_args.remove("-Werror")
        super().build_extensions()

    def run(self) -> None:
        self.force = True  # file times do not tell whether a build is current
        stamp = (PACKAGE if self.inplace else self.build_lib / PACKAGE) / kernels["STAMP"]
        stamp.unlink(missing_ok=True)
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            print(f"lecstream will run uncompiled, and slowly: {error}", file=sys.stderr)
            self.extensions = []
        else:
            stamp.write_text(DIGEST)


sources = [path.as_posix() for path in kernels["source_paths"](PACKAGE)]
setup(
    ext_modules=mypycify(
        ["--config-file=", "--follow-imports=skip", *sources], group_name="lecstream.compiled"
    ),
    cmdclass={"build_ext": BuildKernels},
)
