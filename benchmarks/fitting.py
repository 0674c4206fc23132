"""How well and how fast `fit` works: `python -m benchmarks.fitting [calibration|methods|school|time]`."""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import integrate, sparse, special, stats

import epicore as ec
from benchmarks.compare import PEER_PYTHON, header, row

PRIORS = {"transmission": (0.02, 0.2), "recovery": (0.1, 0.6)}
LOW, HIGH = np.array(list(PRIORS.values())).T
SMALL = ec.Scenario(nodes=300, model="SIR", initial=3)
SEEN, AHEAD = 12, 8


def outbreak(number: int, scenario: ec.Scenario = SMALL, steps: int = SEEN + AHEAD) -> tuple[Any, Any, Any]:
    """Settings from the priors, the true counts, and the observed ones."""
    rng = np.random.default_rng(number)
    truth = rng.uniform(LOW, HIGH)
    drawn = scenario.replace(**dict(zip(PRIORS, truth, strict=True)), steps=steps, runs=1, network_seed=1, seed=number)
    counts = ec.run(drawn)["I"][0]
    return truth, counts, rng.poisson(counts)


def quiet_fit(scenario: ec.Scenario, observed: Any, **options: Any) -> ec.Fit:
    with warnings.catch_warnings(action="ignore"):
        return ec.fit(scenario, observed, **{"measure": "I", "vary": PRIORS, "progress": False, **options})


def holds(draws: Any, truth: Any, rng: np.random.Generator) -> Any:
    """Whether the truth is in the central 90%. Where counts tie, as at 0, its rank among them is drawn."""
    rank = (draws < truth).mean(axis=0) + rng.random(np.shape(truth)) * (draws == truth).mean(axis=0)
    return (rank >= 0.05) & (rank <= 0.95)


def calibration(outbreaks: int = 100) -> None:
    hits, doubted, rng = [], 0, np.random.default_rng(0)
    for number in range(outbreaks):
        truth, counts, observed = outbreak(number)
        fit = quiet_fit(SMALL, observed[: SEEN + 1], seed=number, workers=1)
        curves = fit.forecast(AHEAD, workers=1).curves[:, [SEEN + 2, SEEN + AHEAD]]
        ahead = [SEEN + 2, SEEN + AHEAD]
        checks = (fit.samples.to_numpy(), truth), (curves, counts[ahead]), (rng.poisson(curves), observed[ahead])
        hits.append(np.concatenate([holds(draws, value, rng) for draws, value in checks]))
        doubted += not fit.checks.plausible
        print(number, np.mean(hits, axis=0).round(3), doubted, file=sys.stderr)
    header(*PRIORS, "2 steps ahead", f"{AHEAD} ahead", "Counts, 2 ahead", f"{AHEAD} ahead", "Called implausible")
    row(*(f"{share:.0%}" for share in np.mean(hits, axis=0)), f"{doubted} of {outbreaks}")


def synthetic_likelihood(settings: Any, observed: Any, rng: np.random.Generator) -> float:
    """A normal distribution fitted to the square roots of 128 simulated data sets (Wood 2010)."""
    keys = {**dict(zip(PRIORS, settings, strict=True)), "seed": int(rng.integers(2**31)), "network_seed": 1}
    roots = np.sqrt(rng.poisson(ec.run(SMALL.replace(**keys, steps=SEEN, runs=128), workers=1)["I"]))
    spread = np.cov(roots.T) + 0.01 * np.eye(SEEN + 1)
    return float(stats.multivariate_normal(roots.mean(axis=0), spread).logpdf(np.sqrt(observed)))


def particle_filter(settings: Any, observed: Any, rng: np.random.Generator, particles: int = 128) -> float:
    """The bootstrap filter. It needs each node's state in each run, which no engine keeps, so it is in numpy."""
    rows, (transmission, recovery) = NETWORK.outgoing, settings
    adjacency = sparse.csr_array((np.ones(len(rows.indices), np.float32), rows.indices, rows.indptr))
    states = (rng.random((NETWORK.n_nodes, particles)).argsort(axis=0) < SMALL.initial).astype(np.int8)
    total = 0.0
    for count in observed:
        ill = (states == 1).sum(axis=0) + 1e-9
        logs = count * np.log(ill) - ill
        total += special.logsumexp(logs)
        states = states[:, rng.choice(particles, particles, p=special.softmax(logs))]
        leaving = -np.expm1(np.log1p(-transmission) * (adjacency @ (states == 1).astype(np.float32)))
        states += rng.random(states.shape, np.float32) < np.where(states == 1, recovery, leaving * (states == 0))
    return total


NETWORK = SMALL.build_network()


def importance_sampled(likelihood: Any, observed: Any, seconds: float, rng: np.random.Generator) -> tuple[Any, float]:
    """Draws after three adaptive rounds that share the `seconds`, and their effective sample size."""
    proposals, points, logs = [stats.multivariate_normal(np.zeros(2))], [], []
    shares = []
    for _ in range(3):
        deadline, before = time.process_time() + seconds / 3, len(points)
        while time.process_time() < deadline:
            points.append(proposals[-1].rvs(random_state=rng))
            logs.append(likelihood(LOW + (HIGH - LOW) * special.ndtr(points[-1]), observed, rng))
        shares.append(len(points) - before)
        mixture = np.average([proposal.pdf(points) for proposal in proposals], axis=0, weights=shares)
        weights = special.softmax(logs + proposals[0].logpdf(points) - np.log(mixture))
        spread = np.cov(np.transpose(points), aweights=weights, ddof=0) + 0.02 * np.eye(2)
        proposals.append(stats.multivariate_normal(weights @ points, 2.5 * spread))
    return LOW + (HIGH - LOW) * special.ndtr(rng.choice(points, 1000, p=weights)), 1 / np.square(weights).sum()


def methods(outbreaks: int = 30) -> None:
    """Each rival gets the CPU time that `fit` took."""
    found: dict[str, list[Any]] = {"Regression ABC": [], "Synthetic likelihood": [], "Particle filter": []}
    for number in range(outbreaks):
        (truth, _, observed), rng = outbreak(number, steps=SEEN), np.random.default_rng(number)
        began = time.process_time()
        fit = quiet_fit(SMALL, observed, seed=number, workers=1)
        seconds = time.process_time() - began
        rivals = (importance_sampled(each, observed, seconds, rng) for each in (synthetic_likelihood, particle_filter))
        results = [(fit.samples.to_numpy(), fit.checks.effective), *rivals]
        for rows, (draws, effective) in zip(found.values(), results, strict=True):
            low, high = np.quantile(draws, [0.05, 0.95], axis=0)
            error = np.square((draws.mean(axis=0) - truth) / (HIGH - LOW)).mean()
            rows.append((holds(draws, truth, rng).mean(), ((high - low) / (HIGH - LOW)).mean(), error, effective))
        print(number, {name: np.mean(rows, axis=0).round(3) for name, rows in found.items()}, file=sys.stderr)
    header("", "90% intervals hold", "Their width", "Error of the mean", "Effective sample size (median)")
    for name, rows in found.items():
        held, width, error, _ = np.mean(rows, axis=0)
        row(name, f"{held:.0%}", f"{width:.3f}", f"{np.sqrt(error):.3f}", f"{np.median(rows, axis=0)[3]:.0f}")


def school() -> None:
    """As in the Stan case study: one boy is ill the day before the first count, and everybody meets everybody."""
    scenario = ec.Scenario(network="complete", nodes=763, model="SIR", time="continuous", unit="day")
    priors = {
        "transmission": stats.truncnorm(-2, np.inf, 2 / 763, 1 / 763),
        "recovery": stats.truncnorm(-0.8, np.inf, 0.4, 0.5),
        "dispersion": stats.invgamma(1, scale=5),
    }
    fit = quiet_fit(scenario, [None, *ec.studies.BOARDING_SCHOOL], vary=priors, noise="negative_binomial", seed=1)
    header("Mean (95% interval)", "β", "γ", "R0", "Dispersion (median)")
    for name, (transmission, gamma, dispersion) in {
        "Equations": equations(priors, free_start=False),
        "Equations, start fitted": equations(priors, free_start=True),
        "`fit`": fit.samples.to_numpy().T,
    }.items():
        drawn = 763 * transmission, gamma, 763 * transmission / gamma
        cells = ("{:.2f} ({:.2f}–{:.2f})".format(each.mean(), *np.quantile(each, [0.025, 0.975])) for each in drawn)
        row(name, *cells, f"{np.median(dispersion):.0f}")


def equations(priors: dict[str, Any], *, free_start: bool, draws: int = 400_000) -> Any:
    """The deterministic SIR, by importance sampling. With a `free_start`, it begins from 0.01 to 10 ill boys."""
    rng = np.random.default_rng(1)
    transmission, gamma = rng.uniform(1.3, 3, draws) / 763, rng.uniform(0.35, 0.75, draws)
    dispersion, ill = priors["dispersion"].rvs(draws, random_state=rng), 10 ** (rng.uniform(-2, 1, draws) * free_start)
    logs = priors["transmission"].logpdf(transmission) + priors["recovery"].logpdf(gamma)

    def change(_: float, state: Any) -> Any:
        well, ill = state.reshape(2, -1)
        return np.concatenate([-transmission * well * ill, (transmission * well - gamma) * ill])

    curves = integrate.solve_ivp(change, (0, 14), np.concatenate([763 - ill, ill]), t_eval=range(1, 15), rtol=1e-6).y
    for count, mean in zip(ec.studies.BOARDING_SCHOOL, curves[draws:].T, strict=True):
        logs += stats.nbinom.logpmf(count, dispersion, dispersion / (dispersion + mean))
    return rng.choice(np.column_stack([transmission, gamma, dispersion]), 4000, p=special.softmax(logs)).T


def timing() -> None:
    """pyABC drives EoN until its posterior is as narrow as ours, or for five minutes."""
    scenario = ec.Scenario(nodes=1000, model="SIR", time="continuous", initial=10)
    observed = np.random.default_rng(1).poisson(
        ec.run(scenario.replace(transmission=0.09, recovery=0.25, steps=30))["I"][0]
    )
    header("", "Seconds", "CPU seconds", "Transmission", "Recovery")
    for name, each in (("epicore, in steps", scenario.replace(time=None)), ("epicore", scenario)):
        quiet_fit(each, observed, rounds=1, draws=50)
        began = time.perf_counter(), time.process_time()
        draws = quiet_fit(each, observed, seed=1).samples
        spent = time.perf_counter() - began[0], time.process_time() - began[1]
        row(name, *(f"{each:.1f}" for each in spent), *(f"{c.mean():.4f} ± {c.std():.4f}" for _, c in draws.items()))
    with tempfile.TemporaryDirectory() as folder:
        task = {"edges": scenario.build_network().edges.tolist(), "observed": observed.tolist(), "priors": PRIORS}
        (path := Path(folder) / "task.json").write_text(json.dumps(task | {"sd": draws.std().tolist(), "first": 10}))
        command = [PEER_PYTHON, "-m", "benchmarks.fitting_peer", path]
        peer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    estimates = (f"{mean:.4f} ± {sd:.4f}" for mean, sd in zip(peer["mean"], peer["sd"], strict=True))
    row(f"pyABC {peer['version']} with EoN", "", f"{peer['seconds']:.0f}", *estimates)


if __name__ == "__main__":
    parts = {"calibration": calibration, "methods": methods, "school": school, "time": timing}
    for part in sys.argv[1:] or parts:
        parts[part]()
