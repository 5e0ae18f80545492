"""Join the codec into one C file, for a build that takes sources one at a time."""

import re
from collections import Counter
from pathlib import Path

from firmware_sim.port.build import CODEC, PORT, codec_sources

_COMMENT_OR_STRING = r"""/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
_DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|[^\n])*", re.MULTILINE)
_INCLUDE = re.compile(r'^#include "([^"]+)".*\n', re.MULTILINE)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_BRACES = re.compile(r"\{[^{}]*\}")
#: The codec's shared names, the compiler's, and the keywords that a bracket can follow.
_NOT_PRIVATE = re.compile(r"lec_|_|(struct|union|enum)$")
_FOLDED = "@"  # stands for a pair of brackets and all between them

_TOP = """\
/* The lecstream codec in one file, which `firmware-sim export-port` joins from codec/.
 * Compile it as C99, and include lec.h where you call it.
 *
{licence}
 */
"""


def single_file(codec: Path = CODEC) -> str:
    """Return C that needs no other file.

    Each source keeps its own scope: its macros end with it, and a static name that another source
    also has gets the file's name in front.
    """
    sources = {path: path.read_text() for path in codec_sources(codec)}
    private = {path: _private_names(text) for path, text in sources.items()}
    uses = Counter(name for names in private.values() for name in names)
    included: set[str] = set()
    headers: list[str] = []

    def hoist(include: re.Match[str]) -> str:
        """Headers go first, where no source's `#if` can hide one from the sources after it."""
        if include[1] not in included:
            included.add(include[1])
            text = _INCLUDE.sub(hoist, (codec / include[1]).read_text())
            headers.append(_section(include[1], text))
        return ""

    bodies = []
    for path, text in sources.items():
        clashing = {name for name in private[path] if uses[name] > 1}
        body = _prefixed(_INCLUDE.sub(hoist, text), clashing, path.stem)
        endings = "".join(f"#undef {name}\n" for name in dict.fromkeys(_MACRO.findall(body)))
        bodies.append(_section(path.name, body + endings))
    licence = (f" * {line}".rstrip() for line in (PORT / "LICENSE").read_text().splitlines())
    return _TOP.format(licence="\n".join(licence)) + "".join(headers + bodies)


def _section(name: str, text: str) -> str:
    return f"\n/* ======== {name} ======== */\n\n" + re.sub(r"\n{3,}", "\n\n", text)


def _private_names(source: str) -> set[str]:
    """Find the functions, constants, types and enumerators that a source declares for itself."""
    code = _DIRECTIVE.sub("", re.sub(_COMMENT_OR_STRING, " ", source, flags=re.DOTALL))
    code = _folded(_BRACKETS, code)
    enumerators = [
        name
        for enum in re.finditer(r"\benum\b[^{};@]*\{([^{}]*)\}", code)
        if code.count("{", 0, enum.start()) == code.count("}", 0, enum.start())
        for name in re.findall(r"(?:^|,)\s*(\w+)", enum[1])
    ]
    declarations = re.sub(r"=[^,;]*", "", _folded(_BRACES, code))
    declared = re.findall(rf"(\w+)\s*[{_FOLDED},;]", declarations)
    return {name for name in enumerators + declared if not _NOT_PRIVATE.match(name)}


def _folded(brackets: re.Pattern[str], code: str) -> str:
    while brackets.search(code):
        code = brackets.sub(_FOLDED, code)
    return code


def _prefixed(source: str, names: set[str], stem: str) -> str:
    """A name after `.` or `->` is a member, and stays."""

    def rename(token: re.Match[str]) -> str:
        if token[0] not in names:
            return token[0]
        return f"{stem.upper() if token[0].isupper() else stem}_{token[0]}"

    return re.sub(rf"{_COMMENT_OR_STRING}|(?:\.|->)?\w+", rename, source, flags=re.DOTALL)
