"""Runs tutorials, and puts their output and pictures into the manual.

python -m scripts.refresh_tutorials docs/tutorials/*.md
"""

import contextlib
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path

from tests.support.pages import follow


def refresh(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        sys.path.insert(0, folder)
        for block, printed in reversed(list(follow(page))):
            lines = "".join(textwrap.fill(line, 90) + "\n" for line in printed.splitlines())
            text = text[: block.start("text")] + lines + text[block.end("text") :]
        for picture in re.findall(r"\]\(([\w-]+\.png)\)", text):
            shutil.copy(picture, page.parent)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
