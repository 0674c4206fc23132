"""The parts that kernels draw with."""

from fractions import Fraction

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import epicore as ec
from epicore.simulation.engines.common._continuous import exponential, normal
from epicore.simulation.engines.common._streams import open_stream, random_bits, stream_states
from epicore.simulation.engines.common._vectors import no_lanes, store
from epicore.simulation.engines.events._alias import alias_table
from epicore.simulation.engines.lanes._draws import add_to_counter, digit_table, empty_counter


@numba.njit
def fill(width, states, out):
    stream = open_stream(no_lanes(width), states, 0)
    for index in range(len(out)):
        store(out, index, random_bits(stream))


@numba.njit
def count(width, values, size, counter, counts):
    add_to_counter(width, values, size, counter)
    if len(counts):
        empty_counter(width, counter, counts)


@pytest.mark.parametrize("words", [1, 8])
def test_each_word_of_a_stream_is_numpys_sfc64(words):
    states, drawn = stream_states(1, "spread", 0, words), np.zeros((50, words), np.uint64)
    fill((0,) * words, states, drawn)
    for word in range(words):
        reference = np.random.SFC64()
        reference.state = {**reference.state, "state": {"state": states[word::words]}}
        assert np.array_equal(drawn[:, word], reference.random_raw(50))


@given(st.floats(0, 1, exclude_max=True))
def test_the_digit_table_holds_a_chance_exactly(chance):
    digits = digit_table(np.array([chance]))[:, 0]
    assert sum(Fraction(1, 2 ** int(place + 1)) for place in np.flatnonzero(digits)) == Fraction(chance)


@given(st.sampled_from([1, 8]), st.lists(st.integers(1, 256), min_size=1, max_size=4), st.integers(0, 99))
def test_the_counter_counts_each_bit(words, sizes, seed):
    rng, width = np.random.default_rng(seed), (0,) * words
    counter, counts = np.zeros(11 * words, np.uint64), np.zeros(64 * words, np.int32)
    expected = np.zeros(64 * words)
    for size in sizes:
        bits = rng.random((256, 64 * words)) < rng.random()
        values = np.packbits(bits, bitorder="little").view("<u8")
        count(width, values, size, counter, counts[:0])
        expected += bits[:size].sum(axis=0)
    count(width, values, 0, counter, counts)
    assert np.array_equal(counts, expected)
    assert not counter.any()


@pytest.mark.parametrize("bias", [-20, -0.8, 0.1, 3])
def test_the_alias_table_gives_each_neighbour_its_share(bias):
    network = ec.networks.static_scale_free(400, mean_degree=5, exponent=2.3, seed=1)
    keep, alias = alias_table(network, bias)
    keep = np.minimum(keep, 1)
    shares = (keep + np.bincount((alias >> 32).astype(int), 1 - keep, len(keep))) / np.repeat(
        network.degrees, network.degrees
    )
    for row in np.split(np.arange(len(keep)), network.outgoing.indptr[1:-1]):
        appeal = network.degrees[network.outgoing.indices[row]] ** float(bias)
        np.testing.assert_allclose(shares[row], appeal / appeal.sum(), rtol=1e-9)


@numba.njit
def draw(states, normals, exponentials):
    stream = open_stream(np.uint64(0), states, 0)
    for index in range(len(normals)):
        normals[index], exponentials[index] = normal(stream), exponential(stream)


def test_the_ziggurats_follow_their_laws_into_the_tails():
    """Four million draws in 400 bins, which are finest in the tails; a right sampler fails one time in 10,000."""
    drawn, cuts = np.empty((2, 4_000_000)), stats.norm.cdf(np.linspace(-4.3, 4.3, 399))
    draw(stream_states(1, "spread", 0, 1), *drawn)
    for values, law in zip(drawn, (stats.norm, stats.expon), strict=True):
        counts = np.bincount(np.searchsorted(law.ppf(cuts), values), minlength=400)
        assert stats.chisquare(counts, np.diff(cuts, prepend=0, append=1) * len(values)).pvalue > 1e-4
