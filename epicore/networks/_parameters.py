"""The keys that shape a generated network."""

from typing import Any

import numpy as np
import param

from epicore._base import Floats, Record, declare, shown
from epicore.network import MOST_NODES
from ._age_tables import checked_ages, checked_matrices
from ._countries import checked_country

_MOST_BLOCKS = 200


def numbers_in(text: str) -> Floats:
    return np.array([row.replace(",", " ").split() for row in text.split(";")], np.float64)


def _table_text(key: str, given: Any) -> str | None:
    """Numbers as text such as "6, 2; 1, 4", which a file, a link and a text box all hold."""
    if isinstance(given, str) and not given.strip():
        return None
    try:
        table = numbers_in(given) if isinstance(given, str) else np.atleast_2d(np.array(given, np.float64))
    except (TypeError, ValueError, OverflowError):
        table = np.zeros((0, 0))
    width = table.shape[-1]
    fits = table.shape == (1 if key == "shares" else width, width) and 0 < width <= _MOST_BLOCKS
    if not fits or not ((table >= 0) & (table < 1e12)).all() or not table.any():
        kind = "a list such as [1, 3]" if key == "shares" else "a square table such as [[6, 2], [1, 4]]"
        raise ValueError(f"{key} is {kind}, of numbers from 0 up, for up to {_MOST_BLOCKS} blocks; got {shown(given)}")
    return "; ".join(", ".join(repr(number).removesuffix(".0") for number in row) for row in table.tolist())


class NetworkParameters(Record):
    nodes = declare(
        param.Integer,
        1000,
        "Nodes",
        "How many individuals the network has.",
        symbol="N",
        bounds=(1, MOST_NODES),
        softbounds=(10, 100_000),
        log=True,
    )
    mean_degree = declare(
        param.Number,
        8.0,
        "Mean degree",
        "How many neighbours a node has on average.",
        symbol="⟨k⟩",
        bounds=(0, None),
        softbounds=(2, 30),
        step=1,
    )
    rewiring = declare(
        param.Number,
        0.3,
        "Rewiring",
        "Chance that an edge of the ring is moved to a random node.",
        symbol="p",
        noun="a probability",
        bounds=(0, 1),
        step=0.01,
    )
    exponent = declare(
        param.Number,
        2.5,
        "Degree exponent",
        "The share of nodes with degree k falls as k to minus this power; the lower, the larger the hubs.",
        symbol="γ",
        bounds=(2, 100),
        softbounds=(2, 5),
        step=0.1,
    )
    generations = declare(
        param.Integer,
        5,
        "Generations",
        "How many times each edge of the fractal is replaced by diamonds.",
        symbol="t",
        bounds=(0, 14),
        softbounds=(1, 8),
    )
    q = declare(
        param.Integer,
        1,
        "Diamonds per edge",
        "How many diamonds replace an edge of the fractal in each generation.",
        symbol="q",
        bounds=(1, 1_000_000),
        softbounds=(1, 4),
    )
    blocks = declare(
        param.Integer, 4, "Blocks", "How many equal groups there are.", bounds=(1, _MOST_BLOCKS), softbounds=(2, 20)
    )
    mixing = declare(
        param.Number,
        0.1,
        "Mixing",
        "The share of a node's neighbours that are in other blocks.",
        noun="a share",
        bounds=(0, 1),
        step=0.01,
    )
    shares = declare(
        param.Parameter, None, "Block sizes", "Their relative sizes, such as `1, 3`, if unequal.", convert=_table_text
    )
    contact_matrix = declare(
        param.Parameter,
        None,
        "Contact matrix",
        "A row for each block, with its members' mean number of neighbours in each, such as `6, 2; 1, 4`.",
        convert=_table_text,
    )
    household_size = declare(
        param.Number, 2.4, "Household size", "Its mean.", bounds=(1, 100), softbounds=(1, 6), step=0.1
    )
    class_size = declare(param.Integer, 25, "Class size", "Pupils in a class.", bounds=(1, 1000), softbounds=(5, 40))
    workplace_size = declare(
        param.Number, 20.0, "Workplace size", "Its mean.", bounds=(1, 10**6), softbounds=(2, 100), step=1
    )
    community_contacts = declare(
        param.Number,
        4.0,
        "Community contacts",
        "How many others, from anywhere in the town, a person meets on average.",
        bounds=(0, 1000),
        softbounds=(0, 20),
        step=1,
    )
    country = declare(
        param.String,
        None,
        "Country",
        "One of the 35 of Mistry et al. (2021), such as `united_kingdom`. Its tables are downloaded once.",
        convert=checked_country,
    )
    ages = declare(
        param.Parameter,
        None,
        "Ages",
        "The people in each band of ages: a table by band, or a list in five-year bands from 0.",
        convert=checked_ages,
    )
    contact_matrices = declare(
        param.Parameter,
        None,
        "Contact matrices",
        "For each setting, a row for each band of ages, with its people's mean number of contacts in each band.",
        convert=checked_matrices,
    )
    activity = declare(
        param.Number,
        0.1,
        "Activity",
        "A node's chance of being active in a step, on average.",
        symbol="⟨a⟩",
        noun="a probability",
        bounds=(1e-6, 1),
        softbounds=(0.01, 1),
        step=0.01,
    )
    links = declare(
        param.Integer,
        2,
        "Links",
        "How many others an active node meets.",
        symbol="m",
        bounds=(1, 100),
        softbounds=(1, 10),
    )
    snapshots = declare(
        param.Integer, 100, "Snapshots", "How many steps the record lasts.", bounds=(1, 10**5), softbounds=(10, 500)
    )
    partnered_share = declare(
        param.Number,
        0.7,
        "Partnered",
        "The share of people who have a partner at any moment.",
        noun="a share",
        bounds=(0, 1),
        inclusive_bounds=(False, False),
        softbounds=(0.05, 0.95),
        step=0.05,
    )
    partnership_length = declare(
        param.Number,
        30.0,
        "Length of a partnership",
        "Its mean, in the model's unit of time.",
        bounds=(1e-3, 1e9),
        softbounds=(1, 1000),
        log=True,
    )
    concurrency = declare(
        param.Number,
        0.2,
        "Concurrency",
        "The share of a person's partnerships that begin while they have another.",
        noun="a share",
        bounds=(0, 0.99),
        softbounds=(0, 0.9),
        step=0.05,
    )
    record_length = declare(
        param.Number,
        365.0,
        "Length of the record",
        "How long the partnerships are followed, in the model's unit of time.",
        bounds=(1e-3, 1e9),
        softbounds=(10, 10_000),
        log=True,
    )
