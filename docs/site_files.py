"""A hook for MkDocs: brings in the files outside docs/ that pages link to, and writes the course into the site.

So links work in the repository too, where the one to the course leads to the list of lessons.
"""

from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> None:
    for name in ("assets/example.ipynb", "assets/logo.svg", "assets/page.png", "CHANGELOG.md"):
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown: str, config: Any, **_: Any) -> str:
    if config.extra["course"]:
        markdown = markdown.replace("[the course](lessons.md)", '<a href="course/index.html">the course</a>')
    return markdown.replace("](../", "](")


def on_post_build(config: Any) -> None:
    if config.extra["course"]:
        from epicore.ui import publish_lessons

        publish_lessons(Path(config.site_dir, "course"), overwrite=True, progress=True)
