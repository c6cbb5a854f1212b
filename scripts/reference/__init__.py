"""Writes the manual's reference pages from the code: python -m scripts.reference"""

from pathlib import Path

from .api import api_page
from .commands import commands_page
from .markdown import DOCS
from .settings import settings_page

NOTICE = "<!-- Written from the code by `make docs`. Edit the code, and not this page. -->\n\n"


def pages() -> dict[Path, str]:
    writers = {"api.md": api_page, "commands.md": commands_page, "settings.md": settings_page}
    return {DOCS / name: NOTICE + "\n\n".join(write()) + "\n" for name, write in writers.items()}
