"""A sweep's results folder: sweep.json says which study it holds, and each finished cell is a file of its own."""

import hashlib
import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from epicore._base import AnyPath, counted, shown, write_file
from epicore.stored import CORRECTED_POINTS, FORMATS, upgraded
from ._cell import CellResult
from ._tally import Tally

_INDEX = "sweep.json"
_MOST_SHOWN = 8  # Of a longer list, only the entry that differs is shown.
_REPLACED = "replaced"  # The folder for points that a later version has corrected.
WITH_ATTRIBUTES = "networks with their node attributes"


class Folder:
    def __init__(
        self, path: AnyPath, study: dict[str, Any], version: str, distrust_old: bool = False, timed: bool = False
    ) -> None:
        """Claim a new or empty folder for `study`, or check that the folder holds it already.

        In a folder from before checksums, points without one are taken on trust, unless `distrust_old`. If the
        networks are `timed`, or weighted by time, every point from before 0.2.0 counts as corrected.
        """
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"folder is the path of a folder for the results; got {shown(path)}")
        self.path, self._study, self._trusts_old = Path(path).expanduser(), json.loads(json.dumps(study)), False
        self._version, self._corrected, self._all_corrected = version, set[int](), False
        self._unnamed = set[str]()  # The keys that points from before 0.2.0 could not hold.
        self._digests: dict[frozenset[str], Any] = {}
        name, index = repr(str(path)), self.path / _INDEX
        if not index.exists():
            if self.path.is_dir() and any(self.path.glob("point-*.json")):
                raise ValueError(f"{name} holds results of a sweep, but no {_INDEX} to say which; choose a new folder")
            write_file(
                index, json.dumps({"format": FORMATS["sweep folder"], "version": version, "study": study}, indent=1)
            )
            return
        try:
            stored = json.loads(index.read_bytes())
            found = {**stored, "format": stored["format"]}
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"the {_INDEX} in {name} is not a sweep's, or is damaged; choose a new folder") from None
        found = upgraded("sweep folder", found)
        if found.get("before checksums") and isinstance(found["study"], dict):
            found["study"][WITH_ATTRIBUTES], self._trusts_old = study[WITH_ATTRIBUTES], not distrust_old
        if CORRECTED_POINTS in found:
            self._corrected, self._all_corrected = set(found[CORRECTED_POINTS]), timed
            self._unnamed = {"noticed"} - found["study"]["scenario"].keys()
            if "noticed" in study["scenario"] and "transitions" in study["scenario"]:  # It could not be named then.
                found["study"]["scenario"].setdefault("noticed", self._study["scenario"]["noticed"])
        if difference := _difference(found.get("study"), self._study, "study"):
            raise ValueError(f"{name} holds another sweep: {difference}; choose a new folder for this one")
        if found.get("version") != version:
            warnings.warn(
                f"{name} was begun with epicore {found.get('version')}, whose random streams may differ from those of "
                f"{version}: the points that are kept are valid, but a fresh sweep may not repeat their digits",
                stacklevel=2,
            )

    def save(self, place: tuple[int, int], outcome: CellResult) -> None:
        data = json.loads(json.dumps(outcome._asdict(), default=np.ndarray.tolist)) | {"version": self._version}
        write_file(self._file(place), json.dumps({**data, "checksum": self._checksum(place, data)}), overwrite=True)

    def finished(self, places: list[tuple[int, int]]) -> Iterator[tuple[tuple[int, int], CellResult]]:
        """The cells saved so far. One that is damaged, changed or out of its place is computed again."""
        self._set_aside([place for place in places if self._is_outdated(place)])
        for place in places:
            try:
                data = json.loads(self._file(place).read_bytes())
                is_old = self._trusts_old and data.keys() == {"tallies", "predicted", "ground", "notes"}
                if not is_old and data.pop("checksum") != self._checksum(place, data):
                    continue
                tallies = {
                    text: Tally(runs, *np.array(arrays, float)) for text, (runs, *arrays) in data["tallies"].items()
                }
                predicted = {
                    text: {theory: np.array(values, float) for theory, values in by_theory.items()}
                    for text, by_theory in data["predicted"].items()
                }
                outcome = CellResult(
                    tallies, predicted, data["ground"], tuple(data["notes"]), data.get("unfinished", 0)
                )
            except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
                continue
            if list(tallies) == list(predicted) == self._study["measures"]:
                yield place, outcome

    def _is_outdated(self, place: tuple[int, int]) -> bool:
        """Points have named their version since 0.2.0."""
        corrected = self._all_corrected or place[0] in self._corrected
        return corrected and self._file(place).is_file() and b'"version"' not in self._file(place).read_bytes()

    def _set_aside(self, places: list[tuple[int, int]]) -> None:
        if not places:
            return
        (kept := self.path / _REPLACED).mkdir(exist_ok=True)
        for file in map(self._file, places):
            file.replace(kept / file.name)
        warnings.warn(
            "epicore 0.2.0 corrected results that this sweep may depend on, so it works out "
            f"{counted(len(places), 'saved point')} again; the old results are kept in {str(kept)!r}",
            stacklevel=2,
        )

    def _checksum(self, place: tuple[int, int], data: dict[str, Any]) -> str:
        """Of the JSON list [study, place, data]. A table of points is long, so the study is digested only once."""
        left_out = frozenset(() if "version" in data else self._unnamed)
        if left_out not in self._digests:
            scenario = {key: held for key, held in self._study["scenario"].items() if key not in left_out}
            study = json.dumps(self._study | {"scenario": scenario}, sort_keys=True)
            self._digests[left_out] = hashlib.sha256(f"[{study}, ".encode())
        digest = self._digests[left_out].copy()
        digest.update(json.dumps([place, data], sort_keys=True).removeprefix("[").encode())
        return digest.hexdigest()[:32]

    def _file(self, place: tuple[int, int]) -> Path:
        return self.path / f"point-{place[0]:05}-draw-{place[1]:03}.json"


def _difference(found: Any, wanted: Any, name: str) -> str:
    """The first way in which two descriptions differ, or nothing."""
    if isinstance(found, dict) and isinstance(wanted, dict):
        if name == "by" and found == wanted and list(found) != list(wanted):  # First cases begin in the first of them.
            return f"it has by = {shown(found)}, and this one {shown(wanted)}"
        differences = (_difference(found.get(key), wanted.get(key), key) for key in found | wanted)
        return next(filter(None, differences), "")
    are_lists = isinstance(found, list) and isinstance(wanted, list)
    if are_lists and (len(found) == len(wanted) > _MOST_SHOWN or found == wanted):
        pairs = enumerate(zip(found, wanted, strict=True))
        return next(filter(None, (_difference(*pair, f"{name}[{place}]") for place, pair in pairs)), "")
    there, here = ("unset" if value is None else shown(value) for value in (found, wanted))
    return "" if found == wanted else f"it has {name} = {there}, and this one {here}"
