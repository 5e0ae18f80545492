"""Every small mistake of a few kinds that the C codec's text allows (docs/conformance.md)."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_TOKEN = re.compile(
    r"""/\*.*?\*/ | "[^"]*" | '[^']*' | \#(?:\\\n|[^\n])*
    | \w+ | <<=|>>=|->|\+\+|--|<<|>>|&&|\|\||[-+*/%&|^<>=!]= | [^\s\\]""",
    re.DOTALL | re.VERBOSE,
)
_NUMBER = re.compile(r"(0x[0-9A-Fa-f]+|\d+)([uUlL]*)")
_CONSTANT = re.compile(r"\b([A-Z][A-Z_0-9]+) = |#define ([A-Z_0-9]+) \(?(?:U?INT\d\d_C|\d)")
_SWAPS = {
    "<": "<=",
    "<=": "<",
    ">": ">=",
    ">=": ">",
    "==": "!=",
    "!=": "==",
    "&&": "||",
    "||": "&&",
    "&": "|",
    "|": "&",
    "^": "|",
    "+": "-",
    "-": "+",
    "%": "/",
    "/": "%",
    "&=": "|=",
    "|=": "&=",
    "^=": "|=",
    "+=": "-=",
    "-=": "+=",
    "<<=": ">>=",
    ">>=": "<<=",
}
#: The bits of each integer type that a narrower one could stand in for, as on a microcontroller.
_WIDTHS = {"int": 32, "unsigned": 32, "size_t": 32, "ptrdiff_t": 32} | {
    f"{sign}int{bits}_t": bits for sign in ("", "u") for bits in (16, 32, 64)
}
_OPENERS, _CLOSERS = ("(", "[", "{"), (")", "]", "}")
_AFTER_OPERAND = (*_SWAPS, *_CLOSERS, ";", ",", "?", ":", "*", "<<", ">>")
_CONTEXT = 3  # tokens on each side of a change, in its name
#: The interface is a promise to callers, and no part of the format.
_INTERFACE = "lec.h"


class Token(NamedTuple):
    text: str
    start: int
    end: int


class Edit(NamedTuple):
    start: int
    end: int
    text: str
    label: str


class Mutant(NamedTuple):
    name: str  # the file, the function or type, and the change: it outlasts edits elsewhere
    file: str
    edit: Edit

    def apply(self, source: str) -> str:
        return source[: self.edit.start] + self.edit.text + source[self.edit.end :]


def all_mutants(codec: Path) -> list[Mutant]:
    sources = {path.name: path.read_text() for path in sorted(codec.glob("*.[ch]"))}
    interface = sources.pop(_INTERFACE)
    shared = _constants("".join(text for name, text in sources.items() if name.endswith(".h")))
    shared |= set(re.findall(r"#define (LEC_MAX_\w+|LEC_FORMAT_VERSION)", interface))
    return [
        mutant
        for name, text in sources.items()
        for mutant in mutants_of(name, text, shared | _constants(text))
    ]


def mutants_of(file: str, source: str, constants: set[str]) -> Iterator[Mutant]:
    seen: Counter[str] = Counter()
    for title, tokens, body in _definitions(source):
        for edit in (*_operators(source, tokens, body, constants), *_widths(source, tokens, body)):
            name = f"{file} {title}: {edit.label}"
            seen[name] += 1
            yield Mutant(name if seen[name] == 1 else f"{name} #{seen[name]}", file, edit)


def _constants(source: str) -> set[str]:
    return {enumerator or macro for enumerator, macro in _CONSTANT.findall(source)}


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL).split())


def _tokens(source: str, start: int, end: int) -> list[Token]:
    found = _TOKEN.finditer(source, start, end)
    return [Token(each[0], *each.span()) for each in found if not each[0].startswith("/*")]


def _definitions(source: str) -> Iterator[tuple[str, list[Token], int | None]]:
    """Yield each macro, function, type and table: its title, tokens, and a function's first `{`."""
    tokens: list[Token] = []
    depth, body = 0, None
    for token in _tokens(source, 0, len(source)):
        if token.text.startswith("#"):
            if token.text.startswith("#define"):
                macro = _tokens(source, token.start + len("#define"), token.end)
                yield macro[0].text, macro, None
            continue
        if token.text == "{" and depth == 0 and tokens[-1].text == ")":
            body = len(tokens)
        tokens.append(token)
        depth += (token.text in _OPENERS) - (token.text in _CLOSERS)
        if depth == 0 and token.text == (";" if body is None else "}"):
            if any(each.text == "{" for each in tokens):  # else it only declares
                yield _title([each.text for each in tokens], body), tokens, body
            tokens, body = [], None


def _title(words: list[str], body: int | None) -> str:
    if body is not None:
        depth = 0
        for index in reversed(range(body)):
            depth += (words[index] == ")") - (words[index] == "(")
            if depth == 0:
                return words[index - 1]
    if words[0] == "typedef":
        return words[-2]
    if words[0] in ("enum", "struct"):
        return words[0] if words[1] == "{" else words[1]
    return words[min(words.index(mark) for mark in ("=", "[") if mark in words) - 1]


def _operators(
    source: str, tokens: list[Token], body: int | None, constants: set[str]
) -> Iterator[Edit]:
    def edit(first: int, last: int, text: str) -> Edit:
        start, end = tokens[first].start, tokens[last].end
        before = source[tokens[max(first - _CONTEXT, 0)].start : start]
        after = source[end : tokens[min(last + _CONTEXT, len(tokens) - 1)].end]
        label = _one_line(f"{before}`{source[start:end]}`{after}")
        label = next(part for part in re.split("[;{}]", label) if "`" in part).strip()
        return Edit(start, end, f" {text} ", f"{label} as {text or 'nothing'}")

    def is_constant(word: str) -> bool:
        return word in constants or bool(_NUMBER.fullmatch(word))

    words = ["", *(token.text for token in tokens), "", ""]
    for index in range(len(tokens)):
        before, word, after, beyond = words[index : index + 4]
        is_binary = before in _CLOSERS or (before[-1:].isalnum() and before != "return")
        if number := _NUMBER.fullmatch(word):
            for change in (1, -1):
                yield edit(index, index, f"{int(number[1], 0) + change}{number[2]}")
        elif word in constants and body is not None and after != "=":
            # Each use apart: a floor may be tested where its ceiling is not.
            yield edit(index, index, f"({word} + 1)")
            yield edit(index, index, f"({word} - 1)")
        elif word in _SWAPS and is_binary:
            yield edit(index, index, _SWAPS[word])
            if word in ("&", "%") and is_constant(after) and beyond != "(":
                yield edit(index, index + 1, "")
        elif word in ("<<", ">>") and not is_constant(after):
            yield edit(index, index, f"{word} 1 {word}")
        elif word == "lec_shift_down" and body is not None and index > body:
            yield edit(index, index, "SHIFT_TOWARD_ZERO")  # what C's division does
        elif word == "if":
            start, end = tokens[index + 1].start, tokens[_end_of(tokens, index + 2, (")",))].end
            yield Edit(start, end, "(0)", f"never {_one_line(source[start:end])}")


def _end_of(tokens: list[Token], index: int, marks: tuple[str, ...]) -> int:
    """The first of these marks from `index` on in no bracket of its own, or the last token."""
    depth = 0
    while index < len(tokens) - 1 and (depth or tokens[index].text not in marks):
        depth += (tokens[index].text in _OPENERS) - (tokens[index].text in _CLOSERS)
        index += 1
    return index


def _widths(source: str, tokens: list[Token], body: int | None) -> Iterator[Edit]:
    """Hold each variable, field, parameter, result and cast in each narrower type."""
    for index, token in enumerate(tokens[:-2]):
        sign = "" if token.text.startswith(("int", "ptrdiff")) else "u"
        for bits in (8, 16, 32):
            if bits < _WIDTHS.get(token.text, 0):
                for edit in _narrowed(source, tokens, index, body, f"{sign}int{bits}_t"):
                    yield edit._replace(label=f"{edit.label} in {bits} bits")


def _narrowed(
    source: str, tokens: list[Token], index: int, body: int | None, narrow: str
) -> Iterator[Edit]:
    kind, name, after = tokens[index : index + 3]
    if name.text == ")":
        if tokens[index - 1].text == "(" and tokens[index - 2].text != "sizeof":
            end = _end_of(tokens, index + (3 if after.text in ("-", "*") else 2), _AFTER_OPERAND)
            operand = source[after.start : tokens[end].start]
            yield Edit(kind.start, kind.end, narrow, f"the cast of {_one_line(operand)}")
    elif after.text == "(" and name.text.isidentifier():
        yield Edit(kind.start, kind.end, narrow, "the result")
    elif body is not None and index < body:
        if name.text.isidentifier():  # in the body, so that its prototype still holds
            start = tokens[body].end
            yield Edit(start, start, f"{name.text} = ({narrow}){name.text};", name.text)
    elif tokens[index - 1].text in (";", "{", "}", "const") or tokens[index - 2].text == "for":
        yield from _declarators(source, tokens, index, narrow)


def _declarators(source: str, tokens: list[Token], index: int, narrow: str) -> Iterator[Edit]:
    """Split `T a, b, c;` into `T a; narrow b; T c;`, for each name in turn."""
    kind, first = tokens[index], index + 1
    while tokens[first - 1].text not in (";", ")"):
        last = _end_of(tokens, first, (",", ";", ")"))
        if tokens[first].text.isidentifier() and tokens[last].text != ")":
            lead = tokens[first - 1]
            text = narrow if lead is kind else f"; {narrow}"
            text += source[lead.end : tokens[last].start]
            text += f"; {kind.text}" if tokens[last].text == "," else ";"
            yield Edit(lead.start, tokens[last].end, text, tokens[first].text)
        first = last + 1
