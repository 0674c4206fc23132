"""Files that users keep: written whole or not at all, and never over another unasked."""

from __future__ import annotations

import contextlib
import csv
import os
import re
import secrets
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ._late import pd
from ._messages import Advice, Using
from ._text import decoded

AnyPath = str | os.PathLike[str]

# A spreadsheet runs a cell that starts so, unless it is a plain number. Apostrophes in front match too, so that the
# one we add can always be taken off again.
_FORMULA = re.compile(r"(?![+-]\d+(\.\d+)?\Z)'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")


_MOST_KEY_PARTS = 32
# Strings and comments. One that never closes matches too, or the search for its end would be repeated at every quote.
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|'''
    r"""'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)


class AlreadyExists(FileExistsError, ValueError):
    """A file is in the way, and nobody asked to replace it."""

    def __str__(self) -> str:
        return Advice(f"{self.args[0]} exists already; choose another name, or replace it ", Using(overwrite=True))


def refuse_existing(paths: Iterable[AnyPath], *, overwrite: bool = False) -> None:
    """Raise now what writing these files would raise later. Call it before long work, and before a set of writes."""
    for path in (Path(os.path.expanduser(path)) for path in paths):
        if path.is_dir():
            raise ValueError(f"{str(path)!r} is a folder; give the name of a file")
        if not overwrite and os.path.lexists(path):
            raise AlreadyExists(repr(str(path)))
        if not (nearest := next(folder for folder in path.absolute().parents if folder.exists())).is_dir():
            raise ValueError(f"{str(nearest)!r} is a file, so nothing can be saved inside it; choose another folder")


def write_file(path: AnyPath, content: bytes | str, *, overwrite: bool = False) -> Path:
    return write_files({path: content}, overwrite=overwrite)[0]


def write_files(
    contents: Mapping[Any, bytes | str], *, overwrite: bool = False, outdated: Iterable[Path] = ()
) -> list[Path]:
    """Write all of the files (text as UTF-8) or none, making folders if need be. No reader sees half of a file.

    If the process is killed meanwhile, the files are all old or all new, and the last is there only if all are. The
    `outdated` ones go with the old ones.
    """
    paths = [Path(os.path.expanduser(path)) for path in contents]
    refuse_existing(paths, overwrite=overwrite)
    with contextlib.ExitStack() as tidying, contextlib.ExitStack() as undoing:

        def scratch(beside: Path) -> Path:
            tidying.callback((name := beside.with_name(f".epicore-{secrets.token_hex(8)}.tmp")).unlink, missing_ok=True)
            return name

        drafts = []
        try:
            for path, content in zip(paths, contents.values(), strict=True):
                target = Path(os.path.realpath(path))  # A symbolic link stays a link.
                target.parent.mkdir(parents=True, exist_ok=True)
                drafts.append((path, draft := scratch(target), target))
                with draft.open("xb") as stream:
                    stream.write(content.encode() if isinstance(content, str) else content)
                    stream.flush()
                    os.fsync(stream.fileno())
            # One file replaces another in a single step. Of several, all the old ones must go before a new one comes.
            is_set = len(drafts) > 1
            for path, draft, target in reversed(drafts):  # noqa: B007
                if overwrite and target.exists():
                    draft.chmod(target.stat().st_mode)
                    if is_set:
                        target.replace(earlier := scratch(target))
                        undoing.callback(os.replace, earlier, target)
            for path in outdated:
                path.replace(earlier := scratch(path))
                undoing.callback(os.replace, earlier, path)
            for path, draft, target in drafts:  # noqa: B007
                if overwrite:
                    draft.replace(target)
                else:
                    _publish_new(draft, target)
                if is_set:
                    undoing.callback(target.unlink, missing_ok=True)
        except OSError as error:
            if Path(str(error.filename)).name.startswith(".epicore-"):
                error.filename = str(path)
            raise
        undoing.pop_all()
    return paths


def _publish_new(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)  # Unlike a rename, this fails if another writer got there first.
    except OSError:  # That, or a disk without hard links.
        refuse_existing([target])
        draft.rename(target)


def _inert(cell: Any) -> Any:
    return f"'{cell}" if _FORMULA.match(str(cell)) and not isinstance(cell, int | float) else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table as CSV, with every digit, that a spreadsheet opens safely. An index is kept if it has a name.

    Text is quoted, and text that would run as a formula gets an apostrophe in front.
    """
    table = table.reset_index(drop=not any(table.index.names))
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind == "M":  # Dates alone, unless some have a time of day.
            table.isetitem(place, (dates := table.iloc[:, place]).astype(str).where(dates.notna()))
        elif dtype.kind not in "biuf":
            table.isetitem(place, pd.Series([_inert(cell) for cell in table.iloc[:, place].tolist()], dtype=object))
    header = [_inert(str(name)) for name in table.columns]
    text = table.to_csv(index=False, header=header, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Without the byte-order mark, Excel reads UTF-8 in the machine's own code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "backslashreplace")


def write_csv(path: AnyPath, table: pd.DataFrame, *, overwrite: bool = False) -> Path:
    return write_file(path, csv_bytes(table), overwrite=overwrite)


def read_toml(content: bytes | str) -> dict[str, Any]:
    """TOML as editors save it: in any encoding, and with any line ends."""
    if isinstance(content, bytes):
        content = decoded(content)[0]
    text = re.sub(r"\r\n?", "\n", content.removeprefix("\ufeff"))
    # The parser's time and memory grow as the square of a key's parts.
    if any(key.count(".") > _MOST_KEY_PARTS for key in re.split(r"[\n=,]", _TOML_TEXT.sub("", text))):
        raise ValueError(f"this TOML has a key of more than {_MOST_KEY_PARTS} parts; is this the right file?")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"this is not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError("this TOML is nested too deeply to read") from None
