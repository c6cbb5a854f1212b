"""How Sphinx builds the manual. Its pages are plain Markdown, which also reads well unbuilt."""

import re

from sphinx.application import Sphinx

from elecmarket_env import __version__

project, release = "elecmarket-env", __version__
extensions = ["myst_parser", "sphinx_copybutton"]
myst_heading_anchors = 4
smartquotes = False  # it would turn --flags into dashes, and curl the quotes of values that readers copy
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["_static"], ["manual.css"]


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Each section of the front page becomes a part of the side bar, with the pages that it lists."""
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            pages = "\n".join(re.findall(r"(?m)^- \[.*?\]\((.*?)\.md\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
