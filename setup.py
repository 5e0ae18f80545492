"""Compile the kernels with mypyc, or install them as plain Python where that cannot be done.

mypyc writes one C file. For gcc and clang it is split in two, which compile side by side, and given
hints. These change its speed, never its meaning, and each is used only if the compiler takes it.
"""

import os
import re
import runpy
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from distutils.ccompiler import new_compiler  # setuptools provides these two
from distutils.sysconfig import customize_compiler
from pathlib import Path
from sysconfig import get_path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mypyc.build import mypycify
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.sdist import sdist
from setuptools.errors import BaseError, CCompilerError

kernels = runpy.run_path("lecstream/runtime/kernels.py")
PACKAGE = Path("lecstream")
DIGEST = kernels["source_digest"](PACKAGE)  # taken first, so an edit during the build shows
OTHER_FOLDERS = (".ci", "docs", "tests", "vectors")

#: Each flag, and what must then hold. A universal build for macOS tries both of its processors.
FLAGS = {
    # These let the compiler inline the range coder into the models' loops.
    "-fno-semantic-interposition": "1",
    "-finline-limit=2000": "!defined(__clang__)",
    # Vector multiplies and minima, from 2008 on. numpy asks more of the processor than this.
    "-msse4.1": "defined(__SSE4_1__)",
}

# mypyc adds an item's offset as an integer, and clang then cannot tell which array it is in.
ITEM_ADDRESS = r"\(CPyPtr\)\(\(uint64_t\)(\w+) \+ \(uint64_t\)(\w+)\)"
# Python has no way to say three things that gcc guesses wrong: that bounds checks pass, that what
# runs for every sample belongs in its caller's loop, and that what runs once in 16 bits does not.
BOUNDS_CHECK = r"((\w+) = \(uint64_t\)\w+ < \(uint64_t\)\w+;\s+if )\(\2\) goto"
# Each word is a pattern for a function's name after its module's. ___ stands for a dot.
HOT = r"""
    Coder___(bit|bit_when|symbol|narrow|raw|number|_write_word|_emit)
    code_bit code_symbol cell_of adapted scale_class _walk\w*
    Window___look Ends___tap (Quartet|FourPairs)___weigh Decider___find
    BitCoder___(bits|write|make_room|peek|reserve) Tile___(blocks|block_length|noise_bits|place)
    CellCoder____(rank|unrank|remember) Planes____(read|write|fill) Estimator___vote
    block_start bit_length_of put_excess as_signed RankCoder___(choose_tables|make_\w+|_read_excess)
"""
COLD = """
    Coder___(renormalise|_renormalise_fully|_log|_release|_read_word|_grow)
    BitCoder___(log|_grow|_refill) RankCoder____write_group
"""
# These get a second copy, with vectors twice as wide or with quicker shifts.
WIDE = r"""
    (Base|Refinement)Layer___(code|_predict|_measure) unpack_bits (diagonal|flanking)_greens divide
    Estimator___(tap_\w+|estimate) CellCoder___code_modelled ModeCoder___choose
    Planes___(code_line|exceeds_top|store) Live____note_surprises load_lines
"""
SHIFTING = "RankCoder___(write|read)"
# The loader picks the copy that the processor runs. Only glibc's can: with another, this may
# compile and then fail to load.
CLONES, HAS_GLIBC = '__attribute__((target_clones("{}", "default")))', "defined(__GLIBC__)"


class Attribute(NamedTuple):
    text: str
    functions: str
    condition: str = "1"  # for the preprocessor


ATTRIBUTES = {
    "always_inline": Attribute("inline __attribute__((always_inline))", HOT),
    "noinline": Attribute("__attribute__((noinline))", COLD),
    "AVX2 copies": Attribute(CLONES.format("avx2"), WIDE, HAS_GLIBC),
    "BMI2 copies": Attribute(CLONES.format("bmi2"), SHIFTING, HAS_GLIBC),
}

#: A function of ours in mypyc's C. A module's top level runs once, and so counts as glue.
KERNEL_FUNCTION = re.compile(
    r"^(?!static)\w+ \*?CPyDef_(?!\w+___top_level__)\w+\([^\n]*\) \{\n.*?^\}\n", re.M | re.S
)
RUNTIME_INCLUDE = re.compile(r"^#include <(.+)\.c>\n", re.M)
HIDE, END_HIDING = "#pragma GCC visibility push(hidden)\n", "#pragma GCC visibility pop\n"
#: The glue, half of the C, converts arguments and sets up types. -O3 would gain it nothing.
GLUE_FLAGS = ["-O1"]

#: Like the kernels, this declares a function, uses it, defines it, and calls it from another file.
PROBE = """
#include <limits.h>
#if !({condition})
#error "not for this target"
#endif
int kernel(int x);
int caller(int x) {{ return kernel(x); }}
{attribute} int kernel(int x) {{ return x + 1; }}
"""
PROBE_MAIN = "int kernel(int x);\nint main(void) { return kernel(-1); }\n"


def say(text: str) -> None:
    """pip shows this with --verbose, and the Makefile picks it out by its first word."""
    print(f"kernels: {text}", file=sys.stderr, flush=True)


def complaint(compiler: Sequence[str], *sources: str) -> str | None:
    """Build a program from these sources. Return what the compiler said, if that failed."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"probe{number}.c") for number in range(len(sources))]
        for path, source in zip(paths, sources, strict=True):
            path.write_text(source)
        command = [*compiler, *map(str, paths), "-o", str(Path(folder, "probe"))]
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            return f"cannot run {compiler[0]}: {error.strerror}"
    return done.stderr.strip() if done.returncode else None


def usable_hints(compiler: Sequence[str]) -> list[str]:
    """Return the keys of those FLAGS and ATTRIBUTES that this compiler takes for its target."""

    def takes(flags: list[str], attribute: str, condition: str) -> bool:
        source = PROBE.format(attribute=attribute, condition=condition)
        return complaint([*compiler, *flags], source, PROBE_MAIN) is None

    flags = [flag for flag, condition in FLAGS.items() if takes([flag], "", condition)]
    return flags + [
        name
        for name, attribute in ATTRIBUTES.items()
        if takes(flags, attribute.text, attribute.condition)
    ]


def split_source(source: str, runtime: Path) -> tuple[str, str]:
    """Return the kernels with mypyc's runtime, which may so be inlined, and then the glue."""

    def header_instead(include: re.Match[str]) -> str:
        header = f"{include[1]}.h"
        return f"#include <{header}>\n" if (runtime / header).exists() else ""

    includes = re.findall(r"^#include .*\n", source, re.M)
    # The last one declares the globals. As the glue defines them, this saves a load at each use.
    includes[-1:] = HIDE, includes[-1], END_HIDING
    glue = RUNTIME_INCLUDE.sub(header_instead, KERNEL_FUNCTION.sub("", source))
    return "".join(includes + KERNEL_FUNCTION.findall(source)), f"#include <CPy.h>\n{glue}"


def add_hints(source: str, hints: Sequence[str]) -> str:
    source = re.sub(BOUNDS_CHECK, r"\1(likely(\2)) goto", source)  # the runtime has `likely`
    source = re.sub(ITEM_ADDRESS, r"(CPyPtr)((char *)\1 + \2)", source)
    for name, attribute in ATTRIBUTES.items():
        if name in hints:
            functions = "|".join(attribute.functions.split())
            definition = rf"(?m)^\w+ CPyDef_\w+___({functions})\("
            source = re.sub(definition, rf"{attribute.text} \g<0>", source)
    return source


class BuildKernels(build_ext):
    def run(self) -> None:
        self.force = True  # file times do not tell whether a build is current
        stamp = (PACKAGE if self.inplace else self.build_lib / PACKAGE) / kernels["STAMP"]
        stamp.unlink(missing_ok=True)
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            say(f"they will run uncompiled, and slowly: {error}")
            self.extensions = []
        if self.extensions:
            stamp.write_text(DIGEST)

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            for extension in self.extensions:
                flags = [flag for flag in extension.extra_compile_args if flag != "-Werror"]
                extension.extra_compile_args = [*flags, "-g0"]
            try:
                return self._build_with_hints()
            except CCompilerError as error:
                say(f"trying again without hints, as {error}")
        return super().build_extensions()

    def _build_with_hints(self) -> None:
        library, *modules = self.extensions  # a module only imports its part of the library
        hints = usable_hints(self.compiler.compiler_so)
        if refused := [name for name in (*FLAGS, *ATTRIBUTES) if name not in hints]:
            say(f"going on without {', '.join(refused)}, which this compiler does not take")
        flags = [*library.extra_compile_args, *(hint for hint in hints if hint in FLAGS)]
        (whole,) = map(Path, library.sources)
        functions, glue = split_source(whole.read_text(), Path(library.include_dirs[0]))

        def compile_part(name: str, source: str, flags: list[str]) -> str:
            path = whole.with_name(name)
            path.write_text(source)
            (made,) = self.compiler.compile(
                [str(path)], self.build_temp, None, library.include_dirs, extra_postargs=flags
            )
            return made

        cores = os.cpu_count() or 1
        say(f"compiling the C with {Path(self.compiler.compiler_so[0]).name}, on {cores} cores")
        with ThreadPoolExecutor(cores) as pool:  # the longest first
            parts = [
                pool.submit(compile_part, "kernels.c", add_hints(functions, hints), flags),
                pool.submit(compile_part, "glue.c", glue, flags + GLUE_FLAGS),
            ]
            list(pool.map(self.build_extension, modules))
        linked = copy(library)
        linked.sources, linked.extra_objects = [], [part.result() for part in parts]
        self.build_extension(linked)


class SourcePackage(sdist):
    """Adds what the tests need to the packages and their data."""

    def make_distribution(self) -> None:
        for line in ("include Makefile", *(f"graft {folder}" for folder in OTHER_FOLDERS)):
            self.filelist.process_template_line(line)
        self.filelist.exclude_pattern("*.pyc", anchor=False)
        super().make_distribution()


def kernel_extensions() -> list[Extension]:
    """Run mypyc, unless its C could not be compiled anyway."""
    compiler = new_compiler()
    customize_compiler(compiler)
    if compiler.compiler_type == "unix":
        command = [*compiler.compiler_so, f"-I{get_path('include')}"]
        if reason := complaint(command, "#include <Python.h>\nint main(void) { return 0; }\n"):
            say(f"they will run uncompiled, and slowly: {reason}")
            return []
    sources = [path.as_posix() for path in kernels["source_paths"](PACKAGE)]
    say(f"translating {len(sources)} modules to C with mypyc")
    return mypycify(
        ["--config-file=", "--follow-imports=skip", *sources], group_name="lecstream.compiled"
    )


def only_describing(arguments: Sequence[str]) -> bool:
    """pip runs this file twice for the metadata before it builds, and mypyc is slow."""
    asked = any(name in arguments for name in ("egg_info", "dist_info", "sdist"))
    return asked and not any(name.startswith(("bdist", "build")) for name in arguments)


if __name__ == "__main__":
    setup(
        ext_modules=[] if only_describing(sys.argv[1:]) else kernel_extensions(),
        cmdclass={"build_ext": BuildKernels, "sdist": SourcePackage},
    )
