"""A table with a row for each edge or each contact: its nodes, and what its other columns are."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from epicore._base import Advice, Bools, Ints, Using, pd, shown
from epicore.io.reading import Draft, ReadError, Reading, is_number, objects, typed_labels
from epicore.io.tables import ENOUGH_ROWS, Table, distinct, kind_of, overlap, vocabulary
from epicore.io.times import FILE_DAY
from epicore.network import plain_labels
from ._contacts import count_contacts
from ._ends import find_ends, taken_columns
from ._line_list import loose_end, read_as_line_list, without_partner
from ._nobody import nobody_labels, rows_with
from ._strays import without_strays

_ARROWS = ("-", "--", "->", "-->", "<->", "<-", "=>", "→", "↔", "–", "—")
_FORWARD = ("->", "-->", "=>", "→")


def read_edge_list(table: Table, reading: Reading) -> Draft:
    table, arrows = _without_arrows(_with_named_index(table))
    names = table.names
    if len(names) < 2:
        cause = f"{table.where(0)}: an edge needs two nodes, and this has one cell, {shown(table.columns[0][0])}"
        raise ReadError(Advice(cause, "; if it is separated in an unusual way, say how ", Using("separator")))
    reading.choices |= {"source": names, "target": names, "header": (True, False)}
    if len(names) > 2:
        reading.choices |= dict.fromkeys(("weight", "relation", "time"), (False, *names))
    _check_widths(table)
    parts = find_ends(table, reading)
    if arrows is None:
        table = without_strays(table, (parts[0][0], parts[1][0]), reading)
    draft = _read_rows(table, parts, reading)
    if arrows is not None:
        turned = arrows == "<-"
        draft.source, draft.target = np.where(turned, [draft.target, draft.source], [draft.source, draft.target])
        draft.one_way = turned | np.isin(arrows, _FORWARD)
    return draft


def _read_rows(table: Table, parts: tuple[list[int], list[int]], reading: Reading) -> Draft:
    names, ends = table.names, (parts[0][0], parts[1][0])
    columns = _joined(table, parts) if len(parts[0]) > 1 else [table.columns[end] for end in ends]
    loose = loose_end(table, ends)
    columns = _with_same_labels(columns, [names[end] for end in ends], reading)
    alone = without_partner(columns, *loose, reading) if loose else np.zeros(table.n_rows, bool)
    draft = pairs_draft(table, parts, columns, as_given=reading.in_memory)
    named: Bools | slice = slice(None)  # Among the sources and then the targets.
    if nobody := nobody_labels(draft, reading):
        lacking = rows_with(nobody, draft, reading)
        if not len(kept := np.flatnonzero(~lacking.all(axis=0))):
            raise ReadError("no row names anybody")
        table, alone = table.rows(kept), (alone | lacking.any(axis=0))[kept]
        named = ~lacking[:, kept].ravel()
        ids = objects([str(label) for label in draft.ids])  # Each gap is filled with the row's other node.
        columns = list(ids[np.where(lacking, [draft.target, draft.source], [draft.source, draft.target])[:, kept]])
        draft = pairs_draft(table, parts, columns, as_given=False)
    source, target = draft.source, draft.target
    taken = taken_columns(names, reading)
    rest = _move_node_attributes(draft, table, taken, named)
    if len(parts[0]) > 1:
        reading.choices |= {key: [end, *names] for key, end in zip(("source", "target"), draft.ends or (), strict=True)}
    elif not loose and (halves := _other_halves(draft, table, ends, rest, reading)):
        return _read_rows(table, halves, reading)
    _doubt_nodes(draft, table, columns, reading)
    if loose and loose[1]:
        read_as_line_list(draft, (source, target)[1 - loose[0]], loose[0], taken, reading)
    if alone.any():
        table = table.rows(kept := np.flatnonzero(~alone))
        draft.source, draft.target, draft.where = source[kept], target[kept], table.where
        draft.fields = {name: cells[kept] for name, cells in draft.fields.items()}
    if reading.timed and table.days is not None:
        draft.fields[FILE_DAY] = table.days
    if table.n_rows and not reading.timed:
        joined = dict(zip(ends, (draft.source, draft.target), strict=True))
        numbered = [joined.get(at, cells) for at, cells in enumerate(table.columns)]
        count_contacts(dataclasses.replace(table, columns=numbered), ends, draft, reading)
    return draft


def pairs_draft(table: Table, parts: tuple[list[int], list[int]], nodes: list[np.ndarray], *, as_given: bool) -> Draft:
    """`parts` are the columns that make up each end, and `nodes` the labels that they give."""
    names, (source, target, ids) = table.names, _number_nodes(nodes, as_given=as_given)
    one, other = ("+".join(names[at] for at in part) for part in parts)
    return Draft(
        format="an edge list",
        ids=ids,
        source=source,
        target=target,
        where=table.where,
        fields={name: table.columns[at] for at, name in enumerate(names) if at not in parts[0] + parts[1]},
        columns=names,
        ends=(one, other),
    )


def _with_same_labels(columns: list[np.ndarray], names: list[str], reading: Reading) -> list[np.ndarray]:
    """Stata may have labels for the codes in one column of nodes, and none for the same codes in the other."""
    labelled = [name in reading.value_labels for name in names]
    if sum(labelled) != 1:
        return columns
    bare, labels = labelled.index(False), reading.value_labels[names[labelled.index(True)]]
    reading.notes.append(f"The labels of {shown(names[1 - bare])} are given to the codes of {shown(names[bare])} too.")
    columns[bare] = objects([labels.get(code, code) for code in map(str, columns[bare].tolist())])
    return columns


def _with_named_index(table: Table) -> Table:
    """pandas and R save their row numbers under an empty heading, or under none; they must not pass for weights."""
    if not table.header or len(table.header) < 3:
        return table
    counts = table.columns[0][:1000]
    numbered = not table.header[-1] and all(str(count) == str(row) for row, count in enumerate(counts, 1))
    if numbered and table.columns[-1][0] != "" and table.header[0]:
        return dataclasses.replace(table, header=["row number", *table.header[:-1]])
    if not table.header[0].strip() and len(set(counts.tolist())) == len(counts) and all(map(is_number, counts)):
        return dataclasses.replace(table, header=["row number", *table.header[1:]])
    return table


def _without_arrows(table: Table) -> tuple[Table, np.ndarray | None]:
    """In "Ann -- Bob" the dashes are no node."""
    if table.header or len(table.columns) < 3 or not all(cell in _ARROWS for cell in table.columns[1]):
        return table, None
    return dataclasses.replace(table, columns=[table.columns[0], *table.columns[2:]]), table.columns[1]


def _check_widths(table: Table) -> None:
    """A few rows that run past all the others have a separator inside a label, and would be read askew."""
    last = table.columns[-1]
    unnamed = table.header is None or not table.header[-1].strip()
    if unnamed and len(table.columns) > 2 and last.dtype == object:
        filled = np.flatnonzero(last != "")
        if table.header is not None or 2 * len(filled) < table.n_rows:
            raise ReadError(
                f"{table.where(filled[0])} has more cells than {'the header' if table.header else 'most lines'}; "
                "put quotes around a label or a number that contains the separator"
            )


def _joined(table: Table, parts: tuple[list[int], list[int]]) -> list[np.ndarray]:
    """Labels such as "K-2", with a mark between the parts that none of them holds."""
    texts = {at: list(map(str, table.columns[at].tolist())) for at in parts[0] + parts[1]}
    used = set("".join(itertools.chain(*map(set, texts.values()))))
    mark = next(chr(code) for code in itertools.chain(b"-/:+|", itertools.count(0xB7)) if chr(code) not in used)
    rows = (zip(*(texts[at] for at in part), strict=True) for part in parts)
    return [objects([mark.join(cells) if all(cells) else "" for cells in side]) for side in rows]


def _factorize(cells: np.ndarray) -> tuple[Ints, np.ndarray]:
    """pandas' parser makes equal cells one object, and comparing addresses first is far quicker than comparing text."""
    if cells.dtype != object:
        return pd.factorize(cells)
    # No object is smaller than 16 bytes, and the last bits, all zero, would make for poor hashes.
    by_address, addresses = pd.factorize(np.frombuffer(cells.tobytes(), np.intp) >> 4)
    examples = np.empty(len(addresses), np.intp)
    examples[by_address] = np.arange(len(cells))
    codes, distinct = pd.factorize(cells[examples])
    return codes[by_address], distinct


def _number_nodes(columns: list[np.ndarray], *, as_given: bool) -> tuple[Ints, Ints, list]:
    """Nodes are numbered in the order of their labels, so that sorting the rows changes no result."""
    if columns[0].dtype != columns[1].dtype and as_given:
        columns = [cells.astype(object) for cells in columns]
    elif columns[0].dtype != columns[1].dtype:
        columns = [cells if cells.dtype == object else objects(list(map(str, cells.tolist()))) for cells in columns]
    codes, found = _factorize(np.concatenate(columns))
    codes = codes.reshape(2, -1)
    if found.dtype == object:
        labels = plain_labels(found.tolist()) if as_given else typed_labels(found.tolist())
        sortable = len(set(map(type, labels))) == 1 and isinstance(labels[0], str | int | float)
        order = np.array(sorted(range(len(labels)), key=labels.__getitem__)) if sortable else np.arange(len(labels))
        found = objects(labels)
    else:
        order = np.argsort(found)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    return rank[codes[0]], rank[codes[1]], found[order].tolist()


def _doubt_nodes(draft: Draft, table: Table, columns: list[np.ndarray], reading: Reading) -> None:
    options, choose = reading.options, Using("source", "target")
    kinds = {kind_of(distinct(cells[:1000])) for cells in columns}
    if kinds == {"text", "fractions"} and options.target is None:
        reading.warnings.append("One column of nodes holds names and the other fractions, which may be weights.")
    if "times" in kinds and options.target is None:
        reading.warnings.append(Advice("A column of nodes holds dates or times. Choose the nodes ", choose, "."))
    loops = np.count_nonzero(draft.source == draft.target)
    if len(draft.fields) > 1 and not table.header and loops > 2 and 3 * loops > table.n_rows:
        doubt = f"In {loops:,} rows both nodes are the same. If a node takes two columns, join them as in '0+1' "
        reading.warnings.append(Advice(doubt, choose, "."))
    if table.header is None and options.header is None:
        _check_first_row(draft, table, reading)


def _check_first_row(draft: Draft, table: Table, reading: Reading) -> None:
    """A header of unfamiliar words looks like an edge between two nodes that appear nowhere else."""
    if table.n_rows < 3 or any(is_number(column[0]) for column in table.columns):
        return
    mentions = np.bincount(np.concatenate([draft.source, draft.target]))
    lone = (mentions[draft.source] == 1) & (mentions[draft.target] == 1)
    if not lone[0]:
        return
    first, others = [str(draft.ids[nodes[0]]) for nodes in (draft.source, draft.target)], np.count_nonzero(lone[1:])
    cause = f"{table.where(0)}: {shown(first[0])} and {shown(first[1])} appear nowhere else"
    doubt = Advice(cause, ", so they may be column names or nodes; say which ", Using(header=[True, False]))
    if table.n_rows >= ENOUGH_ROWS and 20 * others < table.n_rows:
        raise ReadError(doubt)
    with_digits = {label for label in map(str, draft.ids[:1000]) if any(map(str.isdigit, label))}
    if 2 * others < table.n_rows - 1 or (
        with_digits.isdisjoint(first) and len(with_digits) + 2 >= len(draft.ids[:1000])
    ):
        reading.warnings.append(Advice("On ", doubt, "."))


def _move_node_attributes(
    draft: Draft, table: Table, taken: Sequence[str], named: Bools | slice
) -> list[tuple[str, str]]:
    """Two columns such as "class_i" and "class_j" describe the nodes, if each node always has the same value.

    Gives the pairs of such columns for which that is not so.
    """
    free, rest = [name for name in draft.fields if name not in taken][:40], []
    nodes = np.concatenate([draft.source, draft.target])[named] if len(free) > 1 else draft.source
    for first, second in itertools.combinations(free, 2):
        unheaded = "group" if [first, second] == draft.columns[3:] else ""
        name = vocabulary.common_name(first, second) if table.header else unheaded
        if not name or first not in draft.fields or second not in draft.fields:
            continue
        for pair in ((first, second), (second, first)):
            codes, values = pd.factorize(
                np.concatenate([draft.fields[column].astype(object) for column in pair])[named]
            )
            of_node = np.empty(len(draft.ids), codes.dtype)
            of_node[nodes] = codes
            if (of_node[nodes] == codes).all():
                draft.attributes[name] = values[of_node].tolist()
                del draft.fields[first], draft.fields[second]
                break
        else:
            if table.header and vocabulary.may_be_identity(name):
                rest.append((first, second))
    return rest


def _other_halves(
    draft: Draft, table: Table, ends: tuple[int, int], pairs: list[tuple[str, str]], reading: Reading
) -> tuple[list[int], list[int]] | None:
    """Where a person is a household and a member, either column alone makes many contacts look like self-loops."""
    names, loops = table.names, draft.source == draft.target
    for pair in pairs:
        one, other = (draft.fields[name] for name in pair)
        if not overlap(distinct(one), distinct(other)) or kind_of(distinct(one)) in ("fractions", "times"):
            continue
        first, second = (names.index(name) for name in pair[:: 1 if ends[0] < ends[1] else -1])
        halves = sorted([ends[0], first]), sorted([ends[1], second])
        joined = ["+".join(names[at] for at in half) for half in halves]
        apart = np.count_nonzero(one[loops].astype(str) != other[loops].astype(str))
        guessed = reading.options.source is None and reading.options.target is None
        if guessed and apart > 1 and 5 * apart > table.n_rows and apart > 0.9 * np.count_nonzero(loops):
            doubt = f"Each node is made up of two columns, {shown(joined[0])} or {shown(joined[1])}. If not, choose "
            reading.warnings.append(Advice(doubt, Using("source", "target"), "."))
            return halves
        if guessed or apart:
            reading.choices |= {"source": [*names, joined[0]], "target": [*names, joined[1]]}
            doubt = f"{shown(pair[0])} and {shown(pair[1])} vary for one node, and may be part of who it is. If so, "
            cure = f"choose {shown(joined[0])} and {shown(joined[1])} "
            reading.warnings.append(Advice(doubt, cure, Using("source", "target"), "."))
            return None
    return None
