"""MATLAB text to tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple


class SourceError(Exception):
    """A fault at a line of the file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause


class Token(NamedTuple):
    kind: str  #: number, row, name, string, end of line, end of file, or the symbol itself
    text: str
    line: int
    spaced: bool  #: after a space, which separates the entries of a matrix


_NUMBER = r"(?:[0-9]++(?:\.(?![*/^]|\.\.)[0-9]*+)?+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"""(?P<space>[ \t\f\xa0]+)
      | (?P<comment>[%\#].*)
      | (?P<continuation>\.\.\..*\n?)
      | (?P<newline>\n)
      | (?P<number>{_NUMBER})
      | (?P<name>[A-Za-z][A-Za-z0-9_]*)
      | (?P<string>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<symbol>\.[*/^]|[=~<>]=|&&|\|\||[-+*/^=<>&|~:;,.()\[\]{{}}])""",
    re.VERBOSE,
)
#: A whole line of plain numbers. Nearly all of a case file is this, so it is one token.
_PLAIN = r"[+-]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_ROW = re.compile(rf"[ \t]*+({_PLAIN}(?:[ \t]++{_PLAIN})++)(?=[ \t]*+[;\n%])")
_BLOCK_COMMENT_EDGE = re.compile(r"^[ \t]*%([{}])[ \t]*$", re.MULTILINE)


def tokenize(text: str) -> Iterator[Token]:
    position, line, spaced, line_start = 0, 1, False, True
    while position < len(text):
        if line_start and (row := _ROW.match(text, position)):
            yield Token("row", row[1], line, True)
            position, line_start = row.end(), False
            continue
        if line_start and (edge := _BLOCK_COMMENT_EDGE.match(text, position)) and edge[1] == "{":
            end = _end_of_block_comment(text, position, line)
            position, line = end, line + text.count("\n", position, end)
            continue
        match = _TOKEN.match(text, position)
        if text[position] == "'" and position and re.match(r"[\w)\]}.]", text[position - 1]):
            raise SourceError(line, "transposing is not supported. Write the matrix row by row.")
        if match is None:
            character = text[position]
            cause = "this string is never closed" if character in "'\"" else f"unexpected {character!r}"
            raise SourceError(line, f"{cause}.")
        kind = match.lastgroup or ""
        if kind == "newline":
            yield Token("end of line", "", line, spaced)
        elif kind in ("number", "name", "string", "symbol"):
            yield Token(match[0] if kind == "symbol" else kind, match[0], line, spaced)
        position, line_start, spaced = match.end(), kind == "newline", kind in ("space", "continuation")
        line += kind in ("newline", "continuation")
    while True:
        yield Token("end of file", "", line, True)


def _end_of_block_comment(text: str, start: int, line: int) -> int:
    depth = 0
    for edge in _BLOCK_COMMENT_EDGE.finditer(text, start):
        depth += 1 if edge[1] == "{" else -1
        if depth == 0:
            return edge.end()
    raise SourceError(line, "this block comment is never closed. End it with a line that holds only %}.")
