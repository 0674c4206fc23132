"""Who meets whom by age: a pyramid and its matrices, brought to the same bands and made reciprocal."""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epicore._base import Floats, Ints, later_package, shown
from ._age_tables import checked_ages, checked_matrices, unpacked
from ._bands import Bands, usual_bands
from ._countries import COUNTRIES, MISTRY

USUAL_SETTINGS = ("home", "school", "work", "community")
_COUNTRY_CONTACTS = 14  # About a person's mean in any country, for sizes that are needed before a download.
_ROUNDING = 1e-3  # Matrices that are reciprocal to within this share of their contacts were meant to be.
# Illustrative, in five-year bands: plausible for Europe, and taken from no census.
_PYRAMID = (55, 57, 58, 58, 60, 64, 66, 66, 65, 65, 66, 65, 59, 52, 46, 37, 28, 28)


class Mixing(NamedTuple):
    """`means[setting][a, b]` is the mean number of contacts in band b of a person in band a."""

    bands: Bands
    shares: Floats
    means: dict[str, Floats]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    reconciled: dict[str, float]  # For each matrix that was not reciprocal, the share of its contacts that moved.

    def sizes(self, n_nodes: int) -> Ints:
        return np.diff(np.rint(np.cumsum(self.shares) * n_nodes), prepend=0).astype(np.int64)


def _illustrative_means(bands: Bands, shares: Floats) -> dict[str, Floats]:
    """From a rule in single years: how many contacts each age has, and how much it prefers each other age."""
    spread = bands.spread()
    people, age = shares @ spread, np.arange(spread.shape[1])
    gap, is_pupil = np.abs(age[:, None] - age), (age >= 4) & (age <= 18)
    is_worker, anyone = (age > 18) & (age <= 65), np.ones_like(gap)
    rules = {
        "home": (
            np.interp(age, [15, 25, 45, 70], [3, 2, 2.3, 1]),
            np.exp(-((gap / 8) ** 2))
            + 0.8 * np.exp(-(((gap - 30) / 9) ** 2)) * (np.minimum.outer(age, age) < 22)
            + 0.02,
        ),
        "school": (
            12 * is_pupil + 0.25 * is_worker,
            np.exp(-((gap / 1.5) ** 2)) * np.outer(is_pupil, is_pupil) + 0.1 * (is_pupil[:, None] != is_pupil) + 1e-3,
        ),
        "work": (6.0 * is_worker, anyone),
        "community": (np.full(len(age), 3.0), anyone),
    }
    means = {}
    for setting, (contacts, liking) in rules.items():
        scale = np.ones(len(age))
        for _ in range(60):  # Until each age has its contacts.
            scale = np.sqrt(scale * contacts / np.maximum(liking @ (scale * people), 1e-12))
        means[setting] = spread @ (np.outer(scale, scale * people) * liking) @ (spread > 0).T
    return means


def _bands_of_matrices(matrices: Mapping[str, tuple[Bands | None, Floats]], own: Bands | None, count: int) -> Bands:
    """A matrix without labels has those of the others, or of a pyramid of `count` bands if it is of that size."""
    first, (_, means) = next(iter(matrices.items()))
    labelled = [(name, bands) for name, (bands, _) in matrices.items() if bands]
    different = [(first, name) for name, (_, other) in matrices.items() if len(other) != len(means)]
    different += [(labelled[0][0], name) for name, bands in labelled if bands.starts != labelled[0][1].starts]
    for one, other in different:
        raise ValueError(
            f"the matrices of {shown(one)} and {shown(other)} have different bands of ages; give all the same"
        )
    return labelled[0][1] if labelled else own if own and count == len(means) else usual_bands(len(means))


def _merged(own: Bands, people: Floats, bands: Bands) -> tuple[Bands, Floats]:
    """The pyramid in the matrices' bands, whose last takes in all who are older."""
    for start in sorted({*bands.starts} - {*own.starts}):
        raise ValueError(
            f"the matrices have a band that starts at age {start}, and the pyramid has none; give a pyramid with the "
            f"matrices' {len(bands.starts)} bands, or with finer ones"
        )
    if own.starts[0] < bands.starts[0]:
        raise ValueError(f"the matrices have no band for ages below {bands.starts[0]}; leave those out of the pyramid")
    return Bands(bands.starts, own.end), np.add.reduceat(people, np.searchsorted(own.starts, bands.starts))


@functools.lru_cache(32)
def _mixing(ages: Any, given: Any) -> Mixing:
    notes, warnings = [], []
    own, people = unpacked(_PYRAMID if ages is None else ages)
    matrices = {name: unpacked(matrix) for name, matrix in (given or {}).items()}
    bands = _bands_of_matrices(matrices, own, len(people)) if matrices else own or usual_bands(len(people))
    if ages is None:
        by_year = np.append(people @ usual_bands(len(people)).spread(), np.zeros(60))
        people = np.add.reduceat(by_year[: bands.end], bands.starts)
        if not people.any():
            raise ValueError("the illustrative pyramid has nobody in the bands of these matrices; give ages too")
    elif own is not None or len(people) != len(bands.starts):
        count, (bands, people) = len(people), _merged(own or usual_bands(len(people)), people, bands)
        if count > len(people):
            notes.append(f"The pyramid's {count} bands were merged into the matrices' {len(people)}.")
    shares = people / people.sum()
    if ages is None and given is None:
        notes.append("The pyramid and the matrices are illustrative, and come from no census or survey.")
    elif ages is None or given is None:
        lacking = "pyramid is" if ages is None else "matrices are"
        warnings.append(f"The {lacking} illustrative, from no census or survey; give your own, or a country.")

    means, reconciled = {}, {}
    stated = {name: matrix for name, (_, matrix) in matrices.items()} or _illustrative_means(bands, shares)
    for name, matrix in stated.items():
        ends = shares[:, None] * matrix
        agreed = (ends + ends.T) / 2 * np.outer(shares > 0, shares > 0)
        means[name] = agreed / np.where(shares > 0, shares, 1)[:, None]
        if ends.any() and (moved := float(np.abs(agreed - ends).sum() / ends.sum() / 2)) > _ROUNDING:
            reconciled[name] = moved
        if len(matrix) >= 10 and abs(matrix.sum(axis=1).max() - 1) < 1e-4:
            warnings.append(
                f"The largest row of the matrix of {shown(name)} adds up to exactly 1. If it holds shares, multiply it "
                "by the setting's mean number of contacts."
            )
    return Mixing(bands, shares, means, tuple(notes), tuple(warnings), reconciled)


def mixing_of(values: Mapping[str, Any]) -> Mixing:
    """From scenario keys. A country supplies whichever of the pyramid and the matrices is not given."""
    ages, matrices = values["ages"], values["contact_matrices"]
    if values["country"] is None or (ages and matrices):
        return _mixing(ages, matrices)
    fetched = later_package("io").fetch_population(values["country"])
    taken = "pyramid is that" if matrices else "matrices are those" if ages else "pyramid and the matrices are those"
    credit = f"The {taken} for {COUNTRIES[values['country']]} of {MISTRY}."
    mixing = _mixing(
        ages or checked_ages("ages", fetched["ages"]), matrices or checked_matrices("contacts", fetched["contacts"])
    )
    return mixing._replace(notes=(credit, *mixing.notes))


def population_size(values: Mapping[str, Any]) -> tuple[int, int]:
    nodes, matrices = values["nodes"], values["contact_matrices"]
    if values["country"] is None or (values["ages"] and matrices):
        mixing = mixing_of(values)
        contacts = sum(mixing.shares @ means.sum(axis=1) for means in mixing.means.values())
    elif matrices:
        contacts = sum(unpacked(matrix)[1].sum(axis=1).max() for matrix in matrices.values())
    else:
        contacts = _COUNTRY_CONTACTS
    return nodes, round(nodes * min(contacts, nodes - 1) / 2)


def population_relations(values: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
    return tuple((setting, 1.0) for setting in values["contact_matrices"] or USUAL_SETTINGS)


def unused_by_population(values: Mapping[str, Any]) -> dict[str, str]:
    is_own = values["ages"] and values["contact_matrices"]
    return {"country": "the pyramid and the matrices are your own"} if is_own else {}
