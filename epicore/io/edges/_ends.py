"""Which columns of an edge list hold the nodes."""

import itertools

from epicore._base import Advice, Using, shown
from epicore.io.reading import ReadError, Reading, listed
from epicore.io.tables import ENOUGH_ROWS, Table, distinct, kind_of, overlap, vocabulary
from epicore.io.times import time_columns
from ._contacts import starts_with_time
from ._line_list import line_list_ends


def find_ends(table: Table, reading: Reading) -> tuple[list[int], list[int]]:
    """The columns of the source and those of the target: one each, unless the user joined several."""
    names, options = table.names, reading.options
    source, target = _asked(options.source, names, "source"), _asked(options.target, names, "target")
    if source and target:
        if source == target:
            raise ReadError(f"source and target are both {shown(names[source[0]])}; choose two columns")
        if len(source) != len(target):
            raise _choose(table, "source and target must be made up of equally many columns")
        return source, target
    taken = taken_columns(names, reading)
    headings = ["" if reading.timed and name in taken else name for name in names]  # Times too go "from" and "to".
    ends = table.header and (line_list_ends(table) or vocabulary.named_ends(headings))
    ends = ends or _guess_ends(table, taken, reading)
    if table.header and names[ends[0]].endswith("1") and f"{names[ends[0]][:-1]}3" in names:
        raise ReadError(
            Advice(
                f"{listed([names[ends[0]][:-1] + digit for digit in '123'])} look like a list of contacts on each row; "
                "delete the header and read it ",
                Using(format="adjacency_list"),
                ", or choose two columns ",
                Using("source", "target"),
            )
        )
    if any(asked and asked not in ([ends[0]], [ends[1]]) for asked in (source, target)):
        raise _choose(table, "one column alone does not say where the other node is")
    turned = source == [ends[1]] or target == [ends[0]]
    return [ends[turned]], [ends[not turned]]


def _asked(wanted: str | int | None, names: list[str], option: str) -> list[int]:
    return [] if wanted is None else list(map(names.index, vocabulary.find_columns(wanted, names, option)))


def taken_columns(names: list[str], reading: Reading) -> list[str]:
    """Those that the user gave other roles, and those that say when each contact was if times are kept."""
    asked = {option: getattr(reading.options, option) for option in ("weight", "relation", "time")}
    taken = [
        name
        for option, wanted in asked.items()
        if wanted is not None and wanted is not False
        for name in vocabulary.find_columns(wanted, names, option)
    ]
    of_time = time_columns(names, reading.options).values() if reading.timed else ()
    return taken + [name for columns in of_time for name in columns]


def _choose(table: Table, why: str) -> ReadError:
    return ReadError(Advice(f"{why}; choose two of {listed(table.names)} ", Using("source", "target")))


def _guess_ends(table: Table, taken: list[str], reading: Reading) -> tuple[int, int]:
    """The first two columns, unless their contents speak against it: the two ends of edges share their labels."""
    names = table.names
    free = [at for at, name in enumerate(names) if name not in taken][:12]
    if len(free) < 2:
        raise _choose(table, "fewer than two columns are left for the nodes")
    values = {at: distinct(table.columns[at]) for at in free}
    kinds = {at: kind_of(values[at]) for at in free}
    unclaimed = [at for at in free if kinds[at] != "times"]
    if table.header:
        unclaimed = [at for at in unclaimed if table.header[at].strip() and not vocabulary.has_other_role(names[at])]
    free = unclaimed if len(unclaimed) > 1 else free
    first = free[0], free[1]
    if len(free) == 2:
        return first
    twins = [next((other for other in free if vocabulary.common_name(names[at], names[other])), None) for at in first]
    if table.header and twins[0] is not None and twins[1] not in (None, first[0]):  # As in "h1, m1, h2, m2".
        return first[0], twins[0]
    shared = {(a, b): overlap(values[a], values[b]) for a, b in itertools.combinations(free, 2)}
    if table.header is None and free[:3] == [0, 1, 2] and starts_with_time(table, shared, reading):
        return 1, 2
    best = max(shared, key=lambda pair: (len(values[pair[0]] & values[pair[1]]) * shared[pair], pair == first))
    alike = kinds[first[0]] == kinds[first[1]] != "fractions"
    if alike and shared[first] > 0 and (best == first or 3 * shared[first] > shared[best]):
        return first
    texts = tuple(at for at in free if kinds[at] == "text")
    if not alike and len(texts) == 2 and shared[texts] > 0:
        return texts
    if not alike and kinds[best[0]] == kinds[best[1]] != "fractions" and shared[best] > 0.3:
        return best
    unsure = shared[first] == 0 and shared[best] > 0.3 and kinds[best[0]] == "text"
    if not unsure and table.header is None and (table.n_rows < ENOUGH_ROWS or (len(free) == 3 and shared[best] < 0.3)):
        return first
    if texts == first:
        return first
    raise _choose(table, "neither the names nor the contents of the columns show which two hold the nodes")
