"""The last step of a temporal import: the pairs go the usual way, and then each is given its contacts."""

import dataclasses
import datetime
from typing import Any

import numpy as np

from epicore._base import counted, pd
from epicore.clock import date_text, length_text
from epicore.io.reading import Draft, ReadError, Reading
from epicore.io.times import Spells
from epicore.network import TemporalNetwork, TimedContacts, restored_times, ties_of, with_times
from ._assemble import Records, assemble


def assemble_timed(
    draft: Draft, records: Records, spells: Spells, reading: Reading, described: dict[str, Any], **rest: Any
) -> TemporalNetwork:
    """The arguments are those of `assemble`."""
    n_records, loops = len(records.source), records.source == records.target
    two_way = ~np.broadcast_to(draft.one_way is None or draft.one_way, n_records)[spells.rows]
    records, start, end = records.only(spells.rows), spells.start, spells.end
    if not (kept := ~loops[spells.rows]).any():
        raise ReadError("no contact between two different nodes is left")
    if not kept.all():
        records, start, end, two_way = records.only(kept), start[kept], end[kept], two_way[kept]

    pair, examples = _distinct(records, two_way, len(draft.ids))
    pairs, two_way = records._replace(weights=None).only(examples), two_way[examples]
    # Ties follow the order of their relations, and not that of the rows.
    order = np.argsort(pairs.source if pairs.relations is None else pairs.relations, kind="stable")
    draft.one_way = None if draft.one_way is None else ~two_way[order]
    network = assemble(draft, pairs.only(order), reading, described, **rest)
    contacts = TimedContacts(
        ties_of(network, pairs.source, pairs.target, pairs.relations)[pair], start, end, records.weights
    )
    if network.directed and two_way.any():
        back, rows = np.zeros(len(two_way), np.int32), two_way[pair]
        back[two_way] = ties_of(network, *pairs.only(two_way).reversed()[:2], pairs.only(two_way).relations)
        both = zip(contacts, contacts._replace(tie=back[pair]).only(rows), strict=True)
        contacts = TimedContacts(*(None if parts[0] is None else np.concatenate(parts) for parts in both))  # type: ignore[arg-type]
    del pair, records, kept
    timed, overlaps = with_times(network, contacts, spells.unit, zero=spells.zero, is_local=spells.is_local)
    if draft.saved_times is not None:
        try:
            timed = restored_times(timed, draft.saved_times)
        except (ValueError, TypeError, KeyError, OverflowError, ArithmeticError) as error:
            raise ReadError(f"the calendar that is saved with the contacts is damaged ({error})") from None
    report = dataclasses.replace(
        network.report,
        records=n_records,
        self_loops=int(np.count_nonzero(loops)),
        merged=0,
        mirrored=False,
        contacts=timed.n_contacts,
        overlaps=overlaps,
        span=timed.span,
        resolution=spells.resolution,
        unit=timed.unit,
        notes=(*network.report.notes, *_sentences(timed, spells.resolution, overlaps)),
    )
    return timed.changed(report=report)


def _distinct(records: Records, two_way: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """A number for each different row, times and weights aside; and a row that has each number."""
    codes = pd.factorize((records.source.astype(np.int64) * n_nodes + records.target) * 2 + two_way)[0]
    if records.relations is not None:
        codes = pd.factorize(codes << 32 | records.relations)[0]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    return codes.astype(np.int32), examples


def _sentences(timed: TemporalNetwork, resolution: float | None, overlaps: int) -> list[str]:
    unit, began = timed.unit, timed.zero
    said = f"{counted(timed.n_contacts, 'contact')} over {length_text(timed.span, unit)}"
    said += "" if unit else " of the model's own units"
    said += f" from {date_text(began)}" if isinstance(began, datetime.datetime) else ""
    said += f", at a resolution of {length_text(resolution, unit)}." if resolution else "."
    said += f" The unit is {unit!r}." if unit else ""
    if not overlaps:
        return [said]
    weight = "" if timed.contacts.weight is None else ", at the larger weight"
    return [said, f"Of one pair's rows, {overlaps:,} repeat or overlap another; that time counts once{weight}."]
