"""`publish`."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from epicore._base import Advice, AnyPath, Using, checked_names, read_toml, refuse_existing, shown, unknown, write_file
from epicore.scenario import Scenario
from epicore.teaching import Lesson, load_lesson, load_lessons
from epicore.theory import THEORIES
from epicore.ui.state import OWN_MACHINE
from ._grid import wanted_from
from ._html import page_of
from ._recordings import Progress, Shown, is_private, record_lesson, record_scenario

_MOST_TOML_BYTES = 10**6  # More than either kind of file may hold.


def publish(
    subject: Scenario | AnyPath,
    path: AnyPath,
    *,
    vary: str | Iterable[str] | Mapping[str, Iterable[Any] | None] | None = None,
    theories: str | Iterable[str] | None = None,
    title: str | None = None,
    include_network: bool | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Write a lesson or a scenario as one web page, which needs no Python, server or internet.

    Args:
        subject: A `Scenario`, the name of a built-in lesson, or a lesson's file.
        path: The page's name, which ends in .html.
        vary: Up to three keys of the scenario, each of which gets a slider or a menu. A dictionary gives their values
            too, as in `sweep`. Unset, the transmission, or R0 if that is set; `[]` for none.
        theories: Those drawn over a scenario's curves. Unset, the degree-based one.
        title: A scenario's heading.
        include_network: Whether a network or a table of nodes of your own goes into the page, where anyone can read
            its links, labels and attributes. Without it there is no animation. It must be given for such a scenario.
        overwrite: Whether to replace a file that exists.
        progress: Whether to show a progress bar.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"a page's name ends in .html; got {shown(os.fspath(path))}")
    refuse_existing([path], overwrite=overwrite)
    if not isinstance(subject, Scenario):
        lesson = _lesson(subject)
        if any(option is not None for option in (vary, theories, title)):
            raise ValueError("a lesson has its own settings, theories and title; change them in its file")
        with _progress_bar(progress, "result") as advance:
            return write_file(path, page_of(record_lesson(lesson, OWN_MACHINE, advance)), overwrite=overwrite)

    if not isinstance(include_network, bool) and (is_private(subject) or include_network is not None):
        cause = "anyone with the page could read your network's links, labels and attributes; include it "
        ways = Using(include_network=True), ", or leave out the animation ", Using(include_network=False)
        raise ValueError(Advice(cause, *ways))
    wanted, view = (
        wanted_from(vary, subject),
        {} if theories is None else {"theories": checked_names("theories", theories)},
    )
    for theory in (theory for theory in view.get("theories", ()) if theory not in THEORIES):
        raise unknown("theory", theory, THEORIES)
    files = subject.fetched()
    scenario = subject if files.network is None or files.network is subject.held else subject.holding(files.network)
    with _progress_bar(progress, "setting") as advance:
        recording = record_scenario(
            Shown(scenario, view, files=[files]),
            wanted,
            OWN_MACHINE,
            title=title or "",
            with_network=include_network is not False,
            progress=advance,
        )
    return write_file(path, page_of(recording), overwrite=overwrite)


def names_a_lesson(text: str) -> bool:
    """Whether it is a lesson's file, or else a built-in lesson's name."""
    if not os.path.isfile(text):
        return text in load_lessons()
    if text.lower().endswith(".toml"):
        with contextlib.suppress(ValueError), open(text, "rb") as stream:
            return not {"page", "title"}.isdisjoint(read_toml(stream.read(_MOST_TOML_BYTES)))
    return False


def _lesson(subject: Any) -> Lesson:
    if not isinstance(subject, str | os.PathLike):
        raise ValueError(
            f"a page shows an epicore.Scenario, or a lesson given by its name or file; got {shown(subject)}"
        )
    if (path := Path(subject).expanduser()).suffix.lower() == ".toml":
        return load_lesson(path)
    if (name := os.fspath(subject)) not in (lessons := load_lessons()):
        raise unknown("lesson", name, lessons)
    return lessons[name]


@contextlib.contextmanager
def _progress_bar(wanted: bool, unit: str) -> Iterator[Progress]:
    with tqdm(desc="Publishing", unit=unit, disable=not wanted, delay=0.5) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update()

        yield advance
