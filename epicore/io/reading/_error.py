"""The one error that reading raises, and the limits past which it does."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from epicore._base import Advice


class ReadError(ValueError):
    """A file that is broken, ambiguous or past a limit. The message names the cause and, if there is one, the line."""

    choices: Mapping[str, Sequence[Any]] = {}  # The values that each option could take for this file.
    _file = ""

    def __str__(self) -> str:
        return Advice(f"{self._file}: " if self._file else "", super().__str__())


@contextlib.contextmanager
def refusing(file: str, choices: Mapping[str, Sequence[Any]]) -> Iterator[None]:
    """A `ReadError` inside it names the file, and offers whatever `choices` holds by then."""
    try:
        yield
    except ReadError as error:
        error._file, error.choices = f"{file}: {error._file}" if error._file else file, choices
        raise


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadLimits:
    """The most that one file may hold.

    A table also has at most 20,000 columns, and a file at most three layers of packing. A size that a file only
    declares is checked before any memory is taken for it, and a workbook padded with millions of empty cells is refused
    before it is parsed. No XML entity is expanded or fetched. On the page, a file may unpack to 4 times the upload
    limit, and have 5 lines for each edge allowed, or 10⁶ if that is more.

    Args:
        file_bytes: Its size as it is.
        unpacked_bytes: Its size once unpacked.
        lines: Its lines of text.
        nodes, edges: The size of its network.
        nesting: The depth of XML, GML and JSON.
    """

    file_bytes: int = 2 * 10**9
    unpacked_bytes: int = 2 * 10**9
    lines: int = 2 * 10**8
    nodes: int = 2 * 10**7
    edges: int = 10**8
    nesting: int = 100

    def _check(self, limit: str, amount: int, where: str = "") -> None:
        if amount <= (most := getattr(self, limit)):
            return
        problem = {
            "file_bytes": f"the file is larger than the limit of {most / 1e6:,g} MB",
            "unpacked_bytes": f"the file unpacks to more than the limit of {most / 1e6:,g} MB",
            "lines": f"the file has {amount:,} lines, and the limit is {most:,}",
            "nesting": f"the file is nested deeper than the limit of {most:,} levels",
        }.get(limit, f"the network has {amount:,} {limit}, and the limit is {most:,}")
        raise ReadError(f"{where}: {problem}" if where else problem)
