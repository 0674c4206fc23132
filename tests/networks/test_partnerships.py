"""`partnerships` against its closed forms. Each bound is 4.5 standard errors, as if people were seen once."""

import math

import numpy as np
import pytest
from scipy import stats

import epicore as ec

NODES, LENGTH, SPAN = 40_000, 5.0, 40.0


@pytest.fixture(scope="module", params=[(0.7, 0.2), (0.3, 0.6), (0.9, 0.0)])
def record(request):
    partnered, concurrency = request.param
    keys = {"partnered_share": partnered, "partnership_length": LENGTH, "concurrency": concurrency}
    network = ec.networks.partnerships(NODES, **keys, record_length=SPAN, seed=1)
    contacts = network.contacts
    assert (network.span, network.unit) == (SPAN, None)
    return partnered, concurrency, network.edges[contacts.tie], contacts.start, contacts.end


@pytest.mark.parametrize("moment", [0, 2, 39])
def test_the_number_of_partners_has_its_steady_law_at_every_moment(record, moment):
    partnered, concurrency, pairs, start, end = record
    partners = np.bincount(pairs[(start <= moment) & (moment < end)].ravel(), minlength=NODES)
    y = -math.log(1 - concurrency)
    for k in range(4):
        among = stats.poisson.pmf(k, y) / concurrency if concurrency else float(k == 1)
        share = partnered * among if k else 1 - partnered
        assert (partners == k).mean() == pytest.approx(share, abs=4.5 * math.sqrt(2 * share * (1 - share) / NODES))


def test_lengths_are_exponential_with_their_mean(record):
    *_, start, end = record
    ended = np.count_nonzero(end < SPAN)
    assert (end - start).sum() / ended == pytest.approx(LENGTH, rel=4.5 / math.sqrt(ended))
    early = (end - start)[start < SPAN - 2 * LENGTH]
    assert (early > 2 * LENGTH).mean() == pytest.approx(math.exp(-2), abs=4.5 * math.sqrt(0.12 / len(early)))


def test_concurrency_is_the_share_that_begin_during_another(record):
    _, concurrency, pairs, start, end = record
    last_end, during = np.zeros(NODES), []
    for pair, begins, ends in zip(pairs.tolist(), start.tolist(), end.tolist(), strict=True):
        for person in pair:
            if begins > 0:
                during.append(last_end[person] > begins)
            last_end[person] = max(last_end[person], ends)
    assert np.mean(during) == pytest.approx(concurrency, abs=4.5 * math.sqrt(concurrency * (1 - concurrency) / NODES))


def test_overlap_speeds_the_spread_in_a_sweep():
    scenario = ec.Scenario(network="partnerships", model="SI", transmission=0.5, initial=10, steps=150, runs=16)
    with pytest.warns(UserWarning, match="had not ended"):
        table = ec.sweep(scenario, {"concurrency": [0, 0.6]}, measures=["final_share_all"], theories=[], progress=False)
    assert table.loc[1, "value"] > 2 * table.loc[0, "value"]


@pytest.mark.parametrize("keys", [{"concurrency": 1}, {"partnered_share": 1}, {"partnership_length": 0}, {"nodes": 1}])
def test_what_cannot_be_is_refused(keys):
    with pytest.raises(ValueError, match=next(iter(keys))):
        ec.networks.partnerships(**{"nodes": 100} | keys, seed=1)
