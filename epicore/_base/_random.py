"""Random streams, split from one seed by purpose, so that changing one part of an experiment redraws no other."""

import secrets

import numpy as np

from ._parameters import check, declare_seed

# A purpose's position is part of every result that it draws: append, never reorder.
_PURPOSES = (
    *("network", "weights", "vaccination", "first_cases", "spread"),
    *("infectors", "layout", "sampling", "study", "rule", "lives"),
)
_SEED = declare_seed("Seed", "The same seed gives the same result.")


def resolve_seed(seed: int | None) -> int:
    """The seed itself, checked, or a fresh one that is short enough to write down."""
    return secrets.randbits(32) if seed is None else check("seed", _SEED, seed)


def seed_sequence(seed: int, purpose: str, *place: int) -> np.random.SeedSequence:
    """The entropy for one purpose and, within it, one place such as a block of runs."""
    return np.random.SeedSequence(seed, spawn_key=(_PURPOSES.index(purpose), *place))


def generator(seed: int, purpose: str, *place: int) -> np.random.Generator:
    return np.random.default_rng(seed_sequence(seed, purpose, *place))


def next_seed(seed: int, *place: int) -> int:
    return int(generator(seed, "study", *place).integers(2**53))  # JSON and links keep these whole.
