"""Compile the kernels with mypyc, or install them as plain Python where that cannot be done."""

import platform
import re
import runpy
import sys
from pathlib import Path

from mypyc.build import mypycify
from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

kernels = runpy.run_path("lecstream/kernels.py")
PACKAGE = Path("lecstream")
GENERATED = Path("build")
DIGEST = kernels["source_digest"](PACKAGE)  # taken first, so an edit during the build shows
# These let gcc and clang inline the range coder into the models' loops.
INLINING = ["-fno-semantic-interposition", "-fvisibility=hidden", "-finline-limit=2000"]
# Vector multiplies and minima, from 2008 on. numpy asks more of the processor than this.
VECTORS = ["-msse4.1"] if platform.machine() == "x86_64" else []
# Python has no way to say three things that gcc guesses wrong: that bounds checks pass, that what
# runs for every sample belongs in its caller's loop, and that what runs once in 16 bits does not.
BOUNDS_CHECK = r"((\w+) = \(uint64_t\)\w+ < \(uint64_t\)\w+;\s+if )\(\2\) goto"
DEFINITION = r"(?m)^\w+ CPyDef_\w+___({})\("
OPERATIONS = "Coder___(bit|bit_when|symbol|narrow|raw|number|_write_word|_emit)"
HOT = OPERATIONS + r"|code_bit|code_symbol|cell_of|adapted|scale_class|_walk\w*"
HOT += "|Window___look|Ends___tap|(Quartet|FourPairs)___weigh|Decider___find"
HOT += (
    "|BitCoder___(bits|write|make_room|peek|reserve)|Tile___(blocks|block_length|noise_bits|place)"
)
HOT += r"|CellCoder____(rank|unrank|remember)|Planes____(read|write|fill)|Estimator___vote"
HOT += "|block_start|bit_length_of|as_signed|RankCoder___(choose_tables|split|_\\w+_excess)"
COLD = "Coder___(renormalise|_renormalise_fully|_log|_release|_read_word|_grow)"
COLD += "|BitCoder___(log|_grow|_refill)"
HINTS = {
    BOUNDS_CHECK: r"\1(likely(\2)) goto",
    DEFINITION.format(HOT): r"inline __attribute__((always_inline)) \g<0>",
    DEFINITION.format(COLD): r"__attribute__((noinline)) \g<0>",
}
if VECTORS and platform.libc_ver()[0] == "glibc":
    # These get a second copy with vectors twice as wide. The loader picks what the processor runs.
    WIDE = "(Base|Refinement)Layer___(code|_predict|_measure)"
    WIDE += "|unpack_bits|(diagonal|flanking)_greens|divide"
    WIDE += r"|Estimator___(tap_\w+|estimate)|CellCoder___code_modelled|ModeCoder___choose"
    WIDE += "|Planes___(code_line|exceeds_top|store)|Live____note_surprises"
    HINTS[DEFINITION.format(WIDE)] = r'__attribute__((target_clones("avx2", "default"))) \g<0>'
    SHIFTING = "RankCoder___(write|read)"  # these get one with quicker shifts
    HINTS[DEFINITION.format(SHIFTING)] = r'__attribute__((target_clones("bmi2", "default"))) \g<0>'


def add_hints(folder: Path) -> None:
    """Annotate the C that mypyc generated. This changes its speed, never its meaning."""
    for path in folder.rglob("__native*.c"):
        text = path.read_text()
        for pattern, replacement in HINTS.items():
            text = re.sub(pattern, replacement, text)
        path.write_text(text)


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            add_hints(GENERATED)
            for extension in self.extensions:
                extension.extra_compile_args = [
                    *extension.extra_compile_args,
                    *INLINING,
                    *VECTORS,
                    "-g0",
                ]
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
