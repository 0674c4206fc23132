"""A hook for MkDocs: brings in the files outside docs/ that pages link to, so the links work in the repository too."""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> None:
    for name in ("assets/example.ipynb", "assets/logo.svg", "assets/page.png", "CHANGELOG.md"):
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../", "](")
