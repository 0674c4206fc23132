"""The manual builds, its examples run, and its reference is whole."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from docs import examples, write_reference
from docs.examples import BLOCK, FOLDER, PAGES

NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if any(examples.statements(page))], ids=lambda page: page.name)
def test_the_examples_run_and_draw_the_pictures(page, tmp_path, request):
    for name in examples.data_of(page):
        shutil.copy(request.getfixturevalue("shared_data") / name, tmp_path)
    printed = examples.run(page, tmp_path)
    assert [name for name in examples.pictures_of(page) if not (tmp_path / name).exists()] == []
    for shown in re.findall(r"<!-- printed -->\n```text\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        # Another release may draw other random numbers. A tenth is four standard errors of the noisiest one shown.
        words = NUMBER.split(" ".join(shown.split()))
        found = re.search(NUMBER.pattern.join(map(re.escape, words[::2])), " ".join(printed.split()))
        assert found, printed
        assert list(map(float, found.groups())) == pytest.approx(list(map(float, words[1::2])), rel=0.1)


@pytest.mark.slow
def test_the_site_builds_with_no_warning(tmp_path):
    """A page that the menu leaves out is a warning, and so is a link to a missing heading."""
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(
        command, cwd=FOLDER.parent, env=os.environ | {"EPICORE_COURSE": "false"}, capture_output=True, text=True
    )
    assert built.returncode == 0, built.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_contents_list_every_page():
    contents = (FOLDER / "index.md").read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"]({page.name})" not in contents] == ["index.md"]


def test_every_picture_is_shown_and_small():
    sizes = {path.name: path.stat().st_size for path in examples.PICTURES.iterdir()}
    assert sizes.keys() == {name for page in PAGES for name in examples.pictures_of(page)}
    assert sum(sizes.values()) < 1_500_000


@pytest.mark.parametrize("page", write_reference.PAGES, ids=lambda page: page.name)
def test_the_reference_is_current(page):
    assert page.read_text(encoding="utf-8") == write_reference.PAGES[page](), "run `make docs`"


def test_ci_runs_what_the_readme_says():
    readme, ci = ((FOLDER.parent / name).read_text(encoding="utf-8") for name in ("README.md", ".ci/run"))
    assert re.findall(r"(?m)^make \w+", readme) == ["make run", "make test"]
    assert "make test" in ci.splitlines()
