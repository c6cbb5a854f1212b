"""Reading users' text files, and showing users' text."""

import codecs
import contextlib
import re
import sys
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 64 * 2**20
NEXT_LINE = "\n  "  #: between the lines of an error's message

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WRAPPINGS = {
    r"```": "it begins with a Markdown code fence. Remove the lines of backticks.",
    r"<!doctype html|<html": "this is a web page. Download the raw file, not the page that shows it.",
    r"version https://git-lfs": "this is a Git LFS pointer. Fetch the file itself with git lfs pull.",
}
#: Stray bytes after decoding as UTF-8. 0xA0 is a no-break space in every Windows and ISO code page.
_STRAY_BYTES = dict.fromkeys(range(0xDC80, 0xDD00), "\N{REPLACEMENT CHARACTER}") | {0xDCA0: "\xa0"}
_QUOTED_OR_NO_BREAK_SPACE = re.compile(r"""("[^"\n]*+"|'[^'\n]*+')|\xa0""")
#: Control characters, line and paragraph separators, changes of writing direction, and lone surrogates
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The content of a file that is within the size limit, by default MAX_FILE_BYTES."""
    limit = limit or MAX_FILE_BYTES
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is over the size limit of {limit // 2**20} MiB.")
    return data


def read_text(
    path: Path, *, any_code_page: bool = False, encoding: str | None = None, limit: int | None = None
) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with its line ends as \\n.

    No-break spaces outside quotes, which copying from a web page leaves, become plain spaces.
    A legacy code page cannot be told from another, so it is refused. `any_code_page` lets it through
    garbled, for formats in which only ASCII carries meaning. `encoding` names the encoding
    of a file that has no byte-order mark.
    """
    data = read_bytes(path, limit)
    lenient = any_code_page and encoding is None
    encoding = _encoding(data, encoding)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        if not (lenient and encoding == "utf-8"):
            line = _line_at(data, getattr(error, "start", 0))
            raise InputError(
                f"{path}, line {line}: this is not {encoding.upper()} text. Save it as UTF-8."
            ) from None
        text = data.decode(encoding, "surrogateescape").translate(_STRAY_BYTES)
    text = _tidy(text)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a NUL byte marks this as a binary file. Save it as plain text."
        )
    for opening, cause in _WRAPPINGS.items():
        if re.match(rf"\s*+(?:{opening})", text, re.IGNORECASE):
            raise InputError(f"{path}: {cause}")
    return text


def _line_at(data: bytes, position: int) -> int:
    return _tidy(data[:position].decode(_encoding(data, None), "replace")).count("\n") + 1


def _encoding(data: bytes, stated: str | None) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if stated and not data.startswith(codecs.BOM_UTF8):
        return stated
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0:
            return encoding
    return "utf-8"


def _tidy(text: str) -> str:
    for line_end in ("\r\r\n", "\r\n", "\r"):  # the first is CRLF written again in text mode
        text = text.replace(line_end, "\n")
    if "\xa0" in text:
        text = _QUOTED_OR_NO_BREAK_SPACE.sub(lambda match: match[1] or " ", text)
    return text.lstrip("\ufeff").removesuffix("\x1a")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot drive a terminal or forge a line."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def printable_message(error: Exception) -> str:
    """As `printable`, but a message keeps the lines that it joined with `NEXT_LINE`."""
    return NEXT_LINE.join(map(printable, str(error).split(NEXT_LINE)))


def notify(message: str, kind: str = "warning") -> None:
    """Tell the user, on standard error, of something that does not stop the work."""
    with contextlib.suppress(OSError):  # the log may lie on a full disk
        print(f"{kind}: {printable(message)}", file=sys.stderr, flush=True)
