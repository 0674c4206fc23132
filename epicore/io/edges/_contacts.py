"""Contact lists, which have a row for each moment of contact: find the time column, and count each pair's rows."""

import operator
from collections.abc import Mapping

import numpy as np

from epicore._base import Advice, Using, counted, pd, shown
from epicore.clock import is_duration, is_moment
from epicore.io.reading import Draft, ReadError, Reading, is_number
from epicore.io.tables import BADGE_SECONDS, ENOUGH_ROWS, EVIDENCE_ROWS, Table, vocabulary


def _whole(cells: np.ndarray) -> np.ndarray:
    """The first cells as whole numbers, less the odd stray; nothing, if they are something else."""
    values = np.asarray(pd.to_numeric(cells[:EVIDENCE_ROWS], errors="coerce"), np.float64)
    whole = values[(np.abs(values) < 2**53) & (values == np.round(values))]
    return whole.astype(np.int64) if len(whole) > 0.95 * len(values) else np.zeros(0, np.int64)


def _are_ticks(times: np.ndarray) -> bool:
    gaps = np.diff(np.unique(times))
    if len(gaps) < ENOUGH_ROWS:
        return len(gaps) > 0 and not (gaps % BADGE_SECONDS).any()
    return bool(np.gcd.reduce(gaps) == BADGE_SECONDS or np.median(gaps) == BADGE_SECONDS)


def _are_unix_times(times: np.ndarray) -> bool:
    return len(times) > 0 and any(
        6 * 10**8 * unit < times.min() <= times.max() < 3 * 10**9 * unit for unit in (1, 1000)
    )


def _rise(cells: np.ndarray) -> bool:
    """Whether the first cells are numbers that never fall, and do not stay the same."""
    if not is_number(cells[0]):
        return False
    values = np.asarray(pd.to_numeric(cells[:EVIDENCE_ROWS], errors="coerce"), np.float64)
    values = values[np.isfinite(values)]
    if len(values) <= 0.95 * len(cells[:EVIDENCE_ROWS]):
        return False
    return bool(values[-1] > values[0] and (np.diff(values) >= 0).all())


def _new_pairs(table: Table, ends: tuple[int, int]) -> float:
    """The share of the first rows whose pair is in no row above."""
    pairs = list(zip(*(table.columns[end][:EVIDENCE_ROWS].tolist() for end in ends), strict=True))
    return len(set(pairs)) / len(pairs)


def _has_loops(table: Table, ends: tuple[int, int]) -> bool:
    return any(map(operator.eq, *(map(str, table.columns[end][:EVIDENCE_ROWS].tolist()) for end in ends)))


def starts_with_time(table: Table, shared: Mapping[tuple[int, int], float], reading: Reading) -> bool:
    """Whether a table without a header reads "time, node, node". `shared` says how far two columns' labels overlap."""
    first, second = _whole(table.columns[0]), _whole(table.columns[1])
    if any(are_times(first) and not are_times(second) for are_times in (_are_ticks, _are_unix_times)):
        return shared[0, 1] <= shared[1, 2]
    if reading.timed and len(table.columns) == 3 and shared[1, 2] > shared[0, 1] and _rise(table.columns[0]):
        return not _rise(table.columns[2])
    # Small steps look like the nodes of a sorted edge list. But its weights would now and then equal the node before.
    unsaid = reading.options.time is None and table.n_rows >= ENOUGH_ROWS - 2
    if not (unsaid and shared[1, 2] >= 0.3 and _rise(table.columns[0]) and not _has_loops(table, (1, 2))):
        return False
    is_time = shared[1, 2] >= 0.5 and (not shared[0, 1] or _has_loops(table, (0, 1)) or _new_pairs(table, (0, 1)) < 1)
    doubt = "The first column only rises, and the next two share their labels. It is read as "
    doubt += f"{'a time, but may be a node' if is_time else 'a node, but may be a time'}; say which "
    reading.warnings.append(Advice(doubt, Using(time=[0, False]) if not reading.timed else Using("start"), "."))
    return is_time


def _find_time(table: Table, ends: tuple[int, int], draft: Draft, reading: Reading) -> str | None:
    names = table.names
    if (asked := reading.options.time) is not None:
        return None if asked is False else vocabulary.find_column(asked, names, "time")
    unweighted = reading.options.weight is None and not vocabulary.named_weights(draft.fields)
    for position, name in enumerate(names[:200]):
        if name not in draft.fields or name == _asked_weight(names, reading):
            continue
        cells, first = table.columns[position], position < min(ends)
        rises = _rise(cells)
        recurs = rises and _new_pairs(table, ends) < 0.8
        if table.header is None:
            times = _whole(cells) if is_number(cells[0]) else np.zeros(0, np.int64)
            steps = rises and table.n_rows >= ENOUGH_ROWS - 2 and _new_pairs(table, ends) < 1
            if _are_unix_times(times) or (first and (_are_ticks(times) or recurs or steps)):
                return name
        elif said := vocabulary.TIME_WORDS.intersection(vocabulary.words(name)):
            if first or said != {"time"} or not is_number(cells[0]) or _are_unix_times(_whole(cells)) or recurs:
                return name
            if unweighted and not vocabulary.is_delay(name):
                cause = f"{shown(name)} may be how long each contact lasted, or when it was"
                raise ReadError(Advice(cause, "; say which ", Using(weight=name, time=name)))
        elif vocabulary.core(name) in vocabulary.STEP_WORDS:
            return name
        may_be_weight = table.header is None or (unweighted and vocabulary.may_be_weight(name))
        if may_be_weight and rises and table.n_rows >= (3 if first else ENOUGH_ROWS) and (first or recurs):
            doubt = f"{shown(name)} rises from row to row. If it is a time, say so "
        elif unweighted and is_moment(str(cells[0])) and _new_pairs(table, ends) < 1 and not is_duration(cells[0]):
            doubt = f"{shown(name)} holds times, and pairs recur. To count each pair's rows, say so "
        else:
            continue
        reading.warnings.append(Advice(doubt, Using(time=name), "."))
    return None


def _asked_weight(names: list[str], reading: Reading) -> str | None:
    asked = reading.options.weight
    return None if asked is None or asked is False else vocabulary.find_column(asked, names, "weight")


def count_contacts(table: Table, ends: tuple[int, int], draft: Draft, reading: Reading) -> None:
    """If the rows have times, and no weights of their own, then their number is the weight."""
    if (time := _find_time(table, ends, draft, reading)) is None:
        return
    if time not in draft.fields:
        raise ReadError(Advice(f"{shown(time)} is a column of nodes; choose another ", Using("time")))
    draft.time, draft.times = time, draft.fields.pop(time)
    badges = _are_ticks(_whole(draft.times))
    numeric = [name for name, cells in draft.fields.items() if is_number(cells[0])]
    timed = [name for name, cells in draft.fields.items() if is_duration(cells[0])]
    if reading.options.weight is not None or (vocabulary.named_weights(numeric + timed) if table.header else numeric):
        return
    draft.format = draft.format if draft.one_way else "a contact list"
    draft.weight = "seconds of contact" if badges else "rows per pair"
    if badges and reading.options.directed:
        reading.warnings.append("Badges record who met, in no order; yet each contact transmits only as it is listed.")
    draft.fields[draft.weight] = np.full(table.n_rows, float(BADGE_SECONDS if badges else 1))
    each = f"{BADGE_SECONDS} seconds of contact" if badges else "one contact"
    reading.notes.append(f"{shown(time)} is the time, and each of the {counted(table.n_rows, 'row')} is {each}.")
