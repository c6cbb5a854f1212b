"""Writing files so that a kill or a full disk leaves the old content or the new, never a part."""

import contextlib
import errno
import json
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError


def write_file(path: Path, content: str | bytes | Iterable[str | bytes], keep_existing: bool = False) -> None:
    """`content` may come in pieces, so that it need not be in memory at once."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
            file.flush()
            os.fsync(file.fileno())
        if keep_existing:
            with contextlib.suppress(OSError):  # it exists, or the file system has no links
                os.link(draft, path)
        if not (keep_existing and path.exists()):
            draft.replace(path)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space, and try again" if full else "Choose another place"
        raise InputError(f"{path}: cannot be written ({error.strerror}). {remedy}.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def remove_drafts(folder: Path) -> None:
    """Delete what a kill in the middle of `write_file` left. Nothing else may be writing there."""
    with contextlib.suppress(OSError):
        for draft in folder.glob(f".*.{'[0-9a-f]' * 8}.part"):
            draft.unlink(missing_ok=True)


def to_json(value: object) -> str:
    """Strict JSON: arrays become lists, and what is not finite becomes null."""
    return json.dumps(plain(value), indent=1, allow_nan=False) + "\n"


def plain(value: object) -> object:
    """NumPy's types as Python's, with None for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and value - value != 0 else value
