"""Follows a page of the manual as its reader would, in the working folder."""

import contextlib
import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"(?ms)(?:Save this as `(?P<file>[\w.]+)`:\n\n)?^```(?P<language>\w+)\n(?P<text>.*?)^```")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def follow(page, with_commands=True):
    """Saves the files, and runs the Python and the `elecmarket` commands.

    A `text` block shows what the Python before it prints. Yields each such block with what was printed.
    """
    names, printed = {"__name__": "example"}, ""
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["language"] == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(block["text"], str(page), "exec"), names)
            printed = output.getvalue()
        elif block["language"] == "sh" and with_commands:
            for arguments in re.findall(r"(?m)^elecmarket (.*)", block["text"]):
                command = [sys.executable, "-m", "elecmarket_env", *shlex.split(arguments, comments=True)]
                ended = subprocess.run(command, capture_output=True, text=True)
                assert ended.returncode == 0, ended.stderr
        elif block["language"] == "text":
            yield block, printed
