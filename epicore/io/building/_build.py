"""From a reader's draft to a `Network`: choose the weights, the relations and the labels."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from epicore._base import Advice, Floats, Using, counted, pd, shown
from epicore.clock import is_duration
from epicore.io.edges import LINE_LIST, label_doubts
from epicore.io.reading import (
    Draft,
    ReadError,
    Reading,
    is_number,
    listed,
    numbers,
    seconds,
    typed_attribute,
    typed_labels,
)
from epicore.io.tables import vocabulary
from epicore.io.times import Spells, read_spells
from epicore.network import Network, relation_codes
from ._assemble import Records, assemble
from ._timed import assemble_timed

_ONE_WAY = {"directed": 1, "undirected": 0, "mutual": 0}
_MOST_GUESSED_RELATIONS = 50


def build(draft: Draft, reading: Reading, file: str) -> Network:
    if not len(draft.ids):
        raise ReadError("the file lists no nodes or edges")
    options = reading.options
    reading.limits._check("nodes", len(draft.ids))
    asked = [
        key
        for key in (("source", "target") if reading.timed else ("source", "target", "time"))
        if getattr(options, key) is not None
    ]
    if asked and draft.ends is None:
        raise ReadError(Advice("columns of an edge list are chosen ", Using(*asked), f", and this is {draft.format}"))
    if draft.fields and draft.ends is None:
        reading.choices |= dict.fromkeys(("weight", "relation"), (False, *draft.fields))
    spells = read_spells(draft, reading) if reading.timed else None
    found = _relation_field(draft)
    relation = found if options.relation is None else _asked_field(draft, "relation", options.relation)
    weight = _weight_field(draft, reading, relation)
    weights = None if weight is None else _weights(draft, reading, weight)
    if spells and weights is not None and options.weight is None and _is_time_in_contact(draft, spells, weights):
        reading.notes.append(f"{shown(weight)} goes with the time in contact, which as a weight would count twice.")
        weight = weights = None
    used = (weight, relation, _read_direction(draft))
    if unused := [name for name in draft.fields if name not in used]:
        reading.notes.append(f"Not used: {listed(unused)}.")
    labels, attributes = (draft.ids, draft.attributes) if reading.in_memory else _labels(draft, reading)
    if reading.guessed_encoding:
        _tell_encoding(reading, [labels, *attributes.values(), list(draft.fields), *draft.fields.values()])
    if attributes:
        reading.notes.append(f"Node attributes: {listed(list(attributes))}.")
    if draft.ends:  # Where nodes are declared, each was meant.
        reading.warnings += label_doubts(labels, reading)
    types = {} if relation is None else relation_codes(draft.fields[relation])
    left_out = found is not None and relation is None and weights is not None
    records = Records(draft.source, draft.target, weights, types.pop("relations", None))
    described = {"file": file, "weight": weight, "relation": relation}
    typed = {name: typed_attribute(values) for name, values in attributes.items()}
    rest = {"n_nodes": len(labels), "labels": labels, "attributes": typed, **types}
    if spells:
        draft.fields.clear()  # They may be most of the memory.
        return assemble_timed(draft, records, spells, reading, described, **rest)
    layers = relation_codes(draft.fields[str(found)])["relations"] if left_out else None
    if unit := weight and _unit_of_time_in_contact(weight, draft.fields[weight]):
        reading.notes.append(f"The weights are {unit}s in contact, and are converted to a model's unit if it has one.")
    return assemble(draft, records, reading, described | {"unit": unit or None}, layers, **rest)


def _unit_of_time_in_contact(name: str, cells: np.ndarray) -> str | None:
    """Days or years, as a weight, more often say how long two have known each other."""
    unit = "second" if len(cells) and is_duration(cells[0]) else vocabulary.unit_named(name)
    return unit if unit in ("second", "minute", "hour") else None


def _is_time_in_contact(draft: Draft, spells: Spells, weights: Floats) -> bool:
    """Whether the weights are in proportion to each row's length, or to each pair's total time or number of rows."""
    weights, lengths = weights[spells.rows], spells.end - spells.start
    if draft.saved_times or len(np.unique(weights[:100_000])) < (
        2 if draft.open_ended else 4
    ):  # Fewer may be so by chance.
        return False
    amounts = [lengths]
    if draft.open_ended:  # There an edge has one weight for all of its spells.
        pair = pd.factorize((draft.source.astype(np.int64) * len(draft.ids) + draft.target)[spells.rows])[0]
        amounts += [np.bincount(pair, lengths)[pair], np.bincount(pair)[pair]]
    return any(np.allclose(weights * amount[0], weights[0] * amount, rtol=1e-6, atol=0) for amount in amounts)


def _tell_encoding(reading: Reading, kept: Sequence[Any]) -> None:
    """A guess is worth checking only if it touched something that is kept, and not just a comment."""
    said = f"The text is not UTF-8, and was read as {reading.guessed_encoding}."
    if all(not isinstance(value, str) or value.isascii() for values in kept for value in values):
        reading.notes.append(said)
    else:
        reading.warnings.append(Advice(f"{said} If labels look wrong, name another ", Using("encoding"), "."))


def _says_direction(cells: np.ndarray) -> bool:
    said = {str(cell or "").strip().lower() for cell in cells[:1000]}
    return said <= {*_ONE_WAY, "mixed", ""}


def _read_direction(draft: Draft) -> str | None:
    """The field, if any, that says of each edge whether it is directed, as Gephi's "Type" does."""
    for name, cells in draft.fields.items():
        if cells.dtype == object and _says_direction(cells) and any(cells[:1000]):
            codes, said = pd.factorize(cells, use_na_sentinel=False)
            known = np.array([_ONE_WAY.get(str(word).strip().lower(), -1) for word in said])[codes]
            draft.one_way = np.where(known < 0, draft.one_way is None or draft.one_way, known > 0)
            return name
    return None


def _asked_field(draft: Draft, option: str, wanted: str | int) -> str | None:
    if wanted is False:
        return None
    columns = [*draft.columns, *(name for name in draft.fields if name not in draft.columns)]
    name = vocabulary.find_column(wanted, columns, option)
    if name not in draft.fields:
        raise ReadError(Advice(f"{shown(name)} has another role already; choose another column ", Using(option)))
    return name


def _relation_field(draft: Draft) -> str | None:
    for word in vocabulary.RELATION_WORDS:
        for name, cells in draft.fields.items():
            if vocabulary.words(name)[-1:] == [word] or vocabulary.core(name) == word:
                amounts = word not in ("relation", "type", "layer") and _is_numeric(cells)
                few = word == "relation" or len(set(cells.tolist())) <= _MOST_GUESSED_RELATIONS
                if few and not amounts and not _says_direction(cells):
                    return name
    return None


def _is_numeric(cells: np.ndarray) -> bool:
    """Mostly, so that a stray word among the weights is refused and does not silently cost all of them."""
    filled = [cell for cell in cells[:1000].tolist() if cell is not None and cell != ""]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _is_worded(cells: np.ndarray) -> bool:
    return any(isinstance(cell, str) and cell for cell in cells[:1000]) and not _is_numeric(cells)


def _weight_field(draft: Draft, reading: Reading, relation: str | None) -> str | None:
    if reading.options.weight is not None:
        return _asked_field(draft, "weight", reading.options.weight)
    if draft.weight in draft.fields:
        return draft.weight
    for name, cells in draft.fields.items():
        if vocabulary.core(name) == "weight" and any(cell is not None and cell != "" for cell in cells):
            return name
    numeric = [name for name, cells in draft.fields.items() if name != relation and _is_numeric(cells)]
    possible = [name for name in numeric if vocabulary.may_be_weight(name)]
    if reading.timed:  # A length of time would count twice.
        possible = [
            name for name in possible if not vocabulary.is_length_of_time(name) and not vocabulary.unit_named(name)
        ]
    named = vocabulary.named_weights(possible)
    if len(named) > 1:
        reading.warnings.append(
            Advice(f"{listed(named)} could each be the weight; the first is used. Choose ", Using("weight"), ".")
        )
    if named:
        return named[0]
    worded = vocabulary.named_weights(
        name for name in draft.fields if name != relation and _is_worded(draft.fields[name])
    )
    worded = [] if reading.timed else worded
    if worded and is_duration(draft.fields[worded[0]][0]):
        return worded[0]
    if worded:
        reading.warnings.append(f"{shown(worded[0])} is not used as the weight, since it does not hold plain numbers.")
    guessing = draft.ends and draft.format != LINE_LIST and not reading.timed  # Numbers there tell of the cases.
    if guessing and len(possible) > 1:
        cause = f"{listed(possible)} all hold numbers, and no name says which is the weight"
        raise ReadError(Advice(cause, "; choose one, or none, ", Using(weight=[possible[0], False])))
    if guessing and possible:
        return possible[0]
    if possible:
        reading.warnings.append(
            Advice(f"Edges have numbers under {listed(possible)}. To use them, choose one ", Using("weight"), ".")
        )
    return None


def _weights(draft: Draft, reading: Reading, name: str) -> Floats:
    cells = draft.fields[name]
    if cells.dtype == object and (absent := np.equal(cells, None)).any():  # type: ignore[call-overload]
        reading.notes.append(
            f"{np.count_nonzero(absent):,} of {len(cells):,} pairs state no weight, and have weight 1."
        )
        cells = np.where(absent, 1.0, cells)
    cure = Advice("correct it, or leave the weights out ", Using(weight=False))
    if len(cells) and is_duration(cells[0]):
        reading.notes.append("The weights are written as hours:minutes:seconds, and count seconds.")
        return seconds(cells, draft.where, cure)
    weights = numbers(cells, draft.where, reading, cure)
    if (
        vocabulary.is_length_of_time(name)
        and (missed := weights == -1).any()
        and weights.min() == -1
        and weights.max() > 1
    ):
        reading.warnings.append(
            f"A duration of -1 is read as 0, as for a missed call: {counted(int(missed.sum()), 'row')}, "
            f"from {draft.where(int(missed.argmax()))}."
        )
        weights = np.where(missed, 0.0, weights)
    if len(negative := np.flatnonzero(weights < 0)):
        raise ReadError(
            Advice(
                f"{draft.where(negative[0])}: the weight {weights[negative[0]]:g} is negative, and a weight is an "
                "amount of contact, 0 or more; ",
                cure,
            )
        )
    return weights + 0.0  # -0.0 becomes 0.0.


def _labels(draft: Draft, reading: Reading) -> tuple[Sequence[Any], dict[str, Sequence[Any]]]:
    """The names if they tell the nodes apart, else the ids; and the attributes, with whichever is left over."""
    names = draft.names
    if names is None or not any(name is not None and name != "" for name in names):
        return typed_labels(draft.ids), draft.attributes
    counts = Counter("" if name is None else str(name) for name in names)
    if len(counts) == len(names) and "" not in counts:
        ids = [str(identity).removeprefix("n").removesuffix(".0") for identity in draft.ids]
        only_count = any(ids == list(map(str, range(first, first + len(ids)))) for first in (0, 1))
        repeat_names = list(map(str, draft.ids)) == list(counts)
        return typed_labels(names), draft.attributes if only_count or repeat_names else {
            "id": draft.ids,
            **draft.attributes,
        }
    problem = (
        "some nodes have no name" if "" in counts else f"names repeat, such as {shown(counts.most_common(1)[0][0])}"
    )
    key = "label" if "name" in draft.attributes else "name"
    reading.notes.append(f"Ids are the labels, because {problem}; the names are in the attribute {key!r}.")
    return typed_labels(draft.ids), {key: names, **draft.attributes}
