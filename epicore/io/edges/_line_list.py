"""Contact tracing's line lists: a row for each case, who may have no known infector, or no contact."""

from typing import Any

import numpy as np

from epicore._base import Advice, Bools, Using, counted, pd, shown
from epicore.io.reading import Draft, Reading, is_missing, listed
from epicore.io.tables import Table, distinct, vocabulary

LINE_LIST = "a line list"
_NOBODY = {"", ".", "-1", "-9", "-99", "-999"} | {
    *("index", "indexcase", "primary", "primarycase", "seed", "imported", "import", "community", "external", "travel"),
    *("untraced", "unlinked", "sporadic", "undetermined", "unidentified", "unclear", "nobody", "noone", "no"),
}
_CODES = {"0", "99", "999", "9999"}  # These may stand for "unknown", or be cases.
_PLACES = ("relation", "relationship", "setting", "context")


def line_list_ends(table: Table) -> tuple[int, int] | None:
    """The column of infectors and that of the cases, by their names and by who recurs in both."""
    names = table.names[:200]
    named, infectors = vocabulary.named_ends(names), vocabulary.infector_columns(names)
    if (
        named
        and (not infectors or vocabulary.core(names[named[0]]) in ("source", "from"))
        and named[0] not in infectors
    ):
        return None
    # In another language, the infectors are the column with gaps whose labels are those of the first.
    guessed = [] if infectors else [at for at in range(1, len(names)) if _has_gaps(table.columns[at])]
    best, ends = 0.0, None
    for infector in infectors or guessed:
        known = {cell for cell in _labels(table.columns[infector]) if not is_nobody(cell)}
        cases = [0] if guessed else vocabulary.case_columns(names) or range(len(names))
        for case in cases:
            if case != infector and known:
                share = len(known & _labels(table.columns[case])) / len(known)
                if guessed and (share < 1 or not _each_once(table.columns[case]) or not _is_odd_one(table, infector)):
                    continue
                best, ends = max((best, ends), (share, (infector, case)), key=lambda found: found[0])
    return ends or vocabulary.named_line_list(names)


def _labels(cells: np.ndarray) -> set[str]:
    return {str(label) for label in whole_where_possible(pd.unique(cells))}


def _has_gaps(cells: np.ndarray) -> bool:
    return cells.dtype == object and any(isinstance(cell, str) and is_nobody(cell) for cell in cells[:1000].tolist())


def _each_once(cells: np.ndarray) -> bool:
    return len(pd.unique(cells)) == len(cells)


def _is_odd_one(table: Table, position: int) -> bool:
    """Small numbers with gaps may be anything, and in a table of two columns "NA" may be a label."""
    worded = not all(label.isdecimal() for label in distinct(table.columns[0]))
    return worded and (len(table.columns) > 2 or bool((table.columns[position] == "").any()))


def is_nobody(cell: Any) -> bool:
    return is_missing(cell) or str(cell).casefold().replace(" ", "").replace("_", "") in _NOBODY


def whole_where_possible(cells: np.ndarray) -> list[Any]:
    """pandas makes floats of a column of whole numbers that has gaps, and then saves 7 as "7.0"."""

    def whole(cell: Any) -> Any:
        if isinstance(cell, float) and cell.is_integer():
            return int(cell)
        return cell[:-2] if isinstance(cell, str) and cell.endswith(".0") and cell[:-2].isdecimal() else cell

    return list(map(whole, cells.tolist()))


def loose_end(table: Table, ends: tuple[int, int]) -> tuple[int, bool] | None:
    """Which of the two ends, 0 or 1, a row may lack; and whether that is the infector."""
    if not table.header:
        return None
    names = [table.names[end] for end in ends]
    if infectors := vocabulary.infector_columns(names):
        return infectors[0], True
    if (found := line_list_ends(table)) and set(found) == set(ends):
        return ends.index(found[0]), True
    cores = list(map(vocabulary.core, names))
    return next(((cores.index(word), False) for word in ("contact", "alter") if word in cores), None)


def without_partner(columns: list[np.ndarray], loose: int, infector: bool, reading: Reading) -> Bools:
    """The rows that name one person only. Their gap is filled with that person, who is then a node like any other."""
    cells, cases = columns[loose], columns[1 - loose]
    named = _labels(cases) - {""}
    codes, said = pd.factorize(cells)
    nobody = np.array([str(cell) not in named and (is_nobody(cell) if infector else cell == "") for cell in said])
    if not (alone := nobody[codes]).any():
        return alone
    whole = np.fromiter(whole_where_possible(said), object, len(said))
    if infector and set(map(str, cases.tolist())) <= named:
        cells = whole[codes]
    columns[loose] = np.where(alone, cases.astype(object), cells.astype(object))
    if not reading.in_memory:
        columns[loose] = np.fromiter(map(str, columns[loose]), object, len(cells))
    marks = f" ({listed(marked)})" if (marked := [cell for cell in said[nobody].tolist() if cell != ""]) else ""
    lacking = f"no known infector{marks}" if infector else "no contact"
    reading.notes.append(f"{counted(int(alone.sum()), 'row')} with {lacking}: each gives a node, and no edge.")
    return alone


def read_as_line_list(draft: Draft, cases: np.ndarray, loose: int, taken: list[str], reading: Reading) -> None:
    """`cases` has the node of each row's case, and `draft` still has a pair for each row."""
    assert draft.ends
    draft.format, draft.one_way = LINE_LIST, True
    if loose and reading.options.directed:
        doubt = f"{shown(draft.ends[1])} is the target, so infection runs back to the infectors. To turn it, swap them "
        reading.warnings.append(Advice(doubt, Using("source", "target"), "."))
    of_pairs = vocabulary.is_infectee(draft.ends[1 - loose])  # Then the first of each chain need not have a row.
    strangers = [draft.ids[node] for node in np.setdiff1d((draft.source, draft.target)[loose], cases)]
    if strangers := [label for label in strangers if not of_pairs or str(label) in _CODES]:
        reading.warnings.append(
            f"Some infectors are not among the cases, and are nodes of their own: {listed(strangers, 5)}. "
            "If one stands for nobody, leave its cells blank; if for several, give each a row."
        )
    if of_pairs:
        return
    for name, cells in list(draft.fields.items()):  # The other columns tell of the case, as its age or body weight do.
        if name not in taken and not set(vocabulary.words(name)[-1:]).intersection(_PLACES):
            of_case = dict(zip(cases.tolist(), cells.tolist(), strict=True))
            if list(map(of_case.get, cases.tolist())) == cells.tolist():
                draft.attributes[name] = list(map(of_case.get, range(len(draft.ids))))
                del draft.fields[name]
