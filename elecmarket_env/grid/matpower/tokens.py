"""MATLAB text to tokens."""

import re
import unicodedata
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
_ROW = re.compile(
    rf"[ \t]*+({_PLAIN}(?:(?:[ \t]++{_PLAIN})++|(?:[ \t]*+,[ \t]*+{_PLAIN})++))(?=[ \t]*+[;\n%])"
)
_BLOCK_COMMENT_EDGE = re.compile(r"^[ \t\f\xa0]*+[%#]([{}])[ \t\f\xa0]*+$", re.MULTILINE)
_COMMENT_LINE = re.compile(r"[ \t\f\xa0]*+[%#]")
_ENDS_A_VALUE = re.compile(r"""[\w)\]}."]""")


def tokenize(text: str) -> Iterator[Token]:
    """The tokens of `text`, then "end of file" for ever."""
    position, line, spaced, line_start, last = 0, 1, False, True, ""
    while position < len(text):
        if line_start and (row := _ROW.match(text, position)):
            yield Token("row", row[1].replace(",", " "), line, True)
            position, line_start, last = row.end(), False, "row"
            continue
        if line_start and (edge := _BLOCK_COMMENT_EDGE.match(text, position)) and edge[1] == "{":
            end = _end_of_block_comment(text, position, line)
            position, line = end, line + text.count("\n", position, end)
            continue
        if text[position] == "'" and position and _ENDS_A_VALUE.match(text, position - 1):
            raise SourceError(line, "transposing is not supported. Write the matrix row by row.")
        match = _TOKEN.match(text, position)
        if match is None:
            raise SourceError(line, _describe_stray(text[position]))
        kind = match.lastgroup or ""
        if kind == "newline":
            last = "end of line"
            yield Token(last, "", line, spaced)
        elif kind in ("number", "name", "string", "symbol"):
            last = match[0] if kind == "symbol" else kind
            yield Token(last, match[0], line, spaced)
        position, line_start, spaced = match.end(), kind == "newline", kind in ("space", "continuation")
        line += kind in ("newline", "continuation")
        if kind == "continuation" and _COMMENT_LINE.match(text, position):
            # Between rows it does not matter whether the comment's line end counts. Elsewhere it does.
            if last not in ("", ";", "[", "{", "end of line"):
                raise SourceError(line, "a comment interrupts a line continued with '...'. Move the comment.")
            line_start = True
    while True:
        yield Token("end of file", "", line, True)


def _describe_stray(character: str) -> str:
    if character in "'\"":
        return "this string is never closed."
    if character == "\N{REPLACEMENT CHARACTER}":
        return "unexpected byte from a legacy code page. Outside comments and strings, use plain ASCII."
    if not character.isprintable() and character.isascii():
        return f"unexpected control character {character!r}. Remove it."
    if character.isascii():
        return f"unexpected {character!r}."
    name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
    return f"unexpected {character!r} ({name}). Outside comments and strings, use plain ASCII."


def _end_of_block_comment(text: str, start: int, line: int) -> int:
    depth = 0
    for edge in _BLOCK_COMMENT_EDGE.finditer(text, start):
        depth += 1 if edge[1] == "{" else -1
        if depth == 0:
            return edge.end()
    raise SourceError(line, "this block comment is never closed. End it with a line that holds only %}.")
