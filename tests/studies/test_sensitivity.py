import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epicore as ec
from epicore.studies import Sensitivity
from epicore.studies.sensitivities._sobol import sobol_design, sobol_estimates
from tests.studies.closed_form import ISHIGAMI, RANGES, exact_indices, noisy_ishigami, star

SMALL = ec.Scenario(nodes=60, runs=8)
TWO = {"transmission": (0.05, 0.4), "recovery": (0.3, 1)}


@pytest.mark.slow
def test_indices_of_an_outbreak_are_the_exact_ones_though_a_third_of_the_variance_is_noise():
    found = ec.sensitivity(star(runs=1), RANGES, measure="final_size_all", seed=1, progress=False)
    *exact, chance = exact_indices()
    assert list(found.index) == list(RANGES)
    for index, truth in zip(("first", "total"), exact, strict=True):
        margin = (found[f"{index}_high"] - found[f"{index}_low"]) / 2
        assert (abs(found[index] - truth) < 1.5 * margin).all()  # 3.5 standard errors.
        assert margin.mean() < 0.2  # So that the line above says something.
    assert found.attrs["chance"] == pytest.approx(chance, abs=0.08)  # 3.5 standard errors.


@pytest.mark.slow
def test_intervals_hold_the_exact_indices_and_noise_moves_neither_kind():
    repeats = 100
    found = [sobol_estimates(noisy_ishigami(sobol_design(3, 256, seed), 2, seed)) for seed in range(repeats)]
    value, low, high = np.moveaxis([np.vstack(each[:2]) for each in found], -1, 0)
    positive = ISHIGAMI > 0  # Estimates of an index of 0 are cut off there.
    assert ((low <= ISHIGAMI) & (high >= ISHIGAMI))[:, positive].mean() == pytest.approx(0.95, abs=0.035)
    assert (abs(value.mean(axis=0) - ISHIGAMI) < 3.5 * stats.sem(value))[positive].all()


@pytest.mark.slow
def test_it_resumes_and_is_exported_with_the_same_numbers_on_any_number_of_workers(tmp_path):
    options = {"measure": "final_size_all", "samples": 64, "seed": 2}
    for count in Sensitivity(star(16), RANGES, **options).run(workers=1, folder=tmp_path / "work"):
        if count == 200:
            break
    assert next(Sensitivity(star(16), RANGES, **options).run(folder=tmp_path / "work")) == 200
    found = ec.sensitivity(star(16), RANGES, workers=2, folder=tmp_path / "work", progress=False, **options)
    assert found.attrs["chance"] == pytest.approx(exact_indices()[2], abs=0.1)

    ec.export(found, tmp_path / "out", network=star(16).held)
    pd.testing.assert_frame_equal(runpy.run_path(tmp_path / "out" / "reproduce.py")["indices"], found)
    assert "320 points we simulated 16 runs on the same network" in (tmp_path / "out" / "methods.txt").read_text()
    with pytest.raises(ValueError, match="holds another sweep"):
        ec.sensitivity(star(16), RANGES, folder=tmp_path / "work", **options | {"seed": 3})


def test_whole_numbers_are_equally_likely_and_a_distribution_is_followed():
    ranges = {"initial": (1, 4), "start.R": (1, 2), "transmission": stats.beta(2, 8)}
    study = Sensitivity(SMALL, ranges, samples=64)
    drawn = {key: np.array(study.axes[key][:128]) for key in ranges}
    assert np.bincount(drawn["initial"]).tolist() == [0, 32, 32, 32, 32]
    assert np.bincount(drawn["start.R"]).tolist() == [0, 64, 64]
    assert stats.kstest(drawn["transmission"], stats.beta(2, 8).cdf).pvalue > 0.01
    assert {point.network_key() for point in study.points} == {SMALL.network_key()}


def test_the_luck_of_a_network_is_noise_when_a_key_shapes_it():
    study = Sensitivity(SMALL.replace(network_seed=4), {"mean_degree": (4, 8), "recovery": (0.3, 1)}, samples=64)
    assert len({point.seed_of("network") for point in study.points}) == study.n_cells


@pytest.mark.parametrize("noise", [0, 1])
def test_what_the_settings_do_not_move_has_no_indices(noise):
    assert sobol_estimates(0.1 + np.random.default_rng(1).normal(0, noise, (5, 256))) is None


@pytest.mark.parametrize(
    ("keys", "ranges", "options", "message"),
    [
        ({"model": "covid"}, {"ill": (3, 8), "waning": (0, 1)}, {}, "varying waning would change nothing"),
        ({}, TWO | {"efficacy": (0.5, 1)}, {}, "efficacy would change nothing: nobody is vaccinated"),
        ({}, TWO | {"r0": (1, 2)}, {}, "transmission would change nothing"),
        ({}, TWO | {"initial": (1.5, 3)}, {}, "whole ends"),
        ({}, TWO | {"start.R": (0.1, 3)}, {}, "one or the other"),
        ({}, TWO | {"seed": (1, 9)}, {}, "has no index"),
        ({}, TWO | {"strategy": ["random", "degree"]}, {}, "sweep it instead"),
        ({}, TWO | {"recovery": (0.5, 2)}, {}, "cannot take"),
        ({}, {"recovery": (0.5, 1)}, {}, "two or more"),
        ({}, TWO, {"samples": 100}, "power of two, such as 128"),
        ({}, TWO, {"measure": "curve(I)"}, "one number from each run"),
        ({}, TWO | {"transmission": (0, 0.01)}, {"measure": "peak"}, "no value at transmission = .*'peak_all'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, ranges, options, message):
    with pytest.raises(ValueError, match=message):
        ec.sensitivity(SMALL.replace(**keys), ranges, **{"samples": 64, "progress": False, **options})
