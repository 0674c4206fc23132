"""How right and how quick `fit_cases` is: python -m benchmarks.line_lists [calibration] [hagelloch] [large]

Hagelloch needs ../shared/data.
"""

import itertools
import sys
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import epicore as ec

T, D = ec.Transition, ec.Duration
SHARED = Path(__file__).parents[2] / "shared" / "data"
# Per day, with standard errors, from the vignette of twinSIR in the R package surveillance.
TWINSIR = {
    "relations.house": (0.0269, 0.0061),
    "relations.first": (0.0239, 0.0050),
    "relations.second": (0.00293, 0.00076),
    "relations.other": (0.00083, 0.00014),
}
ZERO = pd.Timestamp("2020-01-01")


def village(folder):
    """The children, and their network as the vignette has it: a house is a place on the map."""
    children = pd.read_csv(folder / "outbreaks" / "hagelloch_1861.csv", index_col="id").rename(
        columns={"class": "form"}
    )
    layers = {name: nx.empty_graph(children.index.tolist()) for name in ("house", "first", "second", "other")}
    for one, other in itertools.combinations(children.itertuples(), 2):
        layers["house" if (one.x, one.y) == (other.x, other.y) else "other"].add_edge(one.Index, other.Index)
        if one.form == other.form != "preschool":
            layers["first" if one.form == "1st class" else "second"].add_edge(one.Index, other.Index)
    return children, ec.Network.from_layers(layers)


def hagelloch_by_times(folder, **options):
    children, network = village(folder)
    model = ec.Model("SIR", transmission=1, recovery=0.13, time="continuous", unit="day")
    cases = pd.DataFrame({"I": children["t_infectious"], "R": children["t_removed"]})
    vary = dict.fromkeys(TWINSIR, (0, 0.2)) | {"outside": (0, 0.01)}
    return ec.fit_cases(network, model, cases, vary=vary, seed=1, **options)


def timed(name, work):
    began, used = time.perf_counter(), time.process_time()
    found = work()
    print(
        f"\n{name}: {time.perf_counter() - began:.1f} s, {time.process_time() - used:.1f} s of CPU, "
        f"{found.sweeps:,} sweeps"
    )
    print(found)
    return found


def hagelloch():
    timed("Hagelloch, by the given times", lambda: hagelloch_by_times(SHARED))
    children, network = village(SHARED)
    moves = [
        T("S", "E", by=["P", "I"]),
        T("E", "P", after=D("gamma", mean="latent", sd=2)),
        T("P", "I", after=D("gamma", mean=4, sd=2)),  # From the first symptoms to the rash.
        T("I", "R", after=D("fixed", mean=3)),
    ]
    model = ec.Model(moves, latent=9, transmission=1, time="continuous", unit="day")
    cases = pd.DataFrame({"P": children["prodrome"], "I": children["rash"]})
    vary = dict.fromkeys(TWINSIR, (0, 2)) | {"outside": (0, 0.01), "latent": (4, 16)}
    found = timed("By the dates alone", lambda: ec.fit_cases(network, model, cases, vary=vary, seed=1))
    table, judged = found.infectors().dropna(), children["putative_infector"].dropna().astype(int)
    table["is_judged"] = table["infector"] == table["case"].map(judged)
    ranked = table[table["case"].isin(judged.index)].groupby("case")
    first, three = (ranked.head(count)["is_judged"].sum() / len(judged) for count in (1, 3))
    print(f"Oesterle's infector is the likeliest for {first:.0%} of {len(judged)}, and among three for {three:.0%}.")
    print(f"The likeliest has a chance of {ranked.head(1)['probability'].mean():.0%} on average.")


def onsets(trace, until):
    """The dates on which cases fell ill, before the day `until`."""
    changes = trace.to_dataframe().query(f"state == 'I' and day < {until}")
    return pd.DataFrame({"I": ZERO + pd.to_timedelta(changes["day"].to_numpy() // 1, "D")}, changes["node"].tolist())


def calibration(count=100):
    """Settings are drawn from the priors. A quarter of the cases are never seen, and a tenth of the dates are lost."""
    moves = [
        T("S", "E", by={"I": 1, "A": 0.5}),
        T("E", {"A": 0.25, "I": "rest"}, after=D("gamma", mean="latent", sd=1.5)),
        T("I", "R", after=D("gamma", mean=4, sd=2)),
        T("A", "R", after=D("gamma", mean=4, sd=2)),
    ]
    model = ec.Model(moves, latent=3, transmission=0.1, time="continuous", unit="day")
    town, random, until = ec.networks.town(200, seed=1), np.random.default_rng(1), 35
    weights = {"home": 1, "school": 0.3, "work": 0.3, "community": 0.3}
    vary = {"relations.home": (1, 4), "relations.work": (0.1, 1), "latent": (2, 5)}
    base = ec.Scenario(
        network=town, model=model, weights="relations", relations=weights, outside=0.0005, runs=1, steps=until
    )
    held, stated, risks, doubted = [], [], [], 0
    while len(held) < count:
        truth = {key: random.uniform(*bounds) for key, bounds in vary.items()}
        trace = ec.run(base.replace(**truth, start={"E": 1}, seed=int(random.integers(2**31)))).trace(0)
        if len(cases := onsets(trace, until)) < 15:  # Choosing by the data leaves a posterior calibrated.
            continue
        cases.loc[cases.index[5:][random.random(len(cases) - 5) < 0.1], "I"] = pd.NaT
        found = ec.fit_cases(
            base, cases=cases, vary=vary, until=ZERO + pd.Timedelta(days=until - 1), sweeps=500, seed=len(held)
        )
        summary, changes = found.summary(), trace.to_dataframe()
        doubted += any("chains" in note for note in found.notes)
        held.append([summary["low"][key] <= value <= summary["high"][key] for key, value in truth.items()])
        infector, table = changes.groupby("node")["infector"].first().fillna(-1), found.infectors().fillna(-1)
        stated.append(table.assign(true=table["infector"] == table["case"].map(infector)))
        infected = changes.groupby("node")["state"].last().isin([*"EIA"]).reindex(range(town.n_nodes), fill_value=False)
        risks.append(pd.DataFrame({"probability": found.risk()["risk"], "true": infected}))
    print(
        f"Of {count} 90% intervals, these hold the truth: {dict(zip(vary, np.sum(held, axis=0).tolist(), strict=True))}"
    )
    print(f"With 500 sweeps, {doubted} fits warn that their chains disagree.")
    for name, tables in (("an infector", stated), ("being infected now", risks)):
        table = pd.concat(tables)[["probability", "true"]].astype(float)
        bins = table.groupby(pd.cut(table["probability"], [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]), observed=True)
        print(f"\nChances of {name}\n{bins.mean().round(3).assign(count=bins.size())}")


def large():
    town, model = ec.networks.town(10_000, seed=1), ec.Model("covid", transmission=0.05)
    weights = {"home": 2, "school": 0.5, "work": 0.4, "community": 0.2}
    scenario = ec.Scenario(
        network=town, model=model, weights="relations", relations=weights, outside=2e-5, runs=1, steps=150
    )
    trace = ec.run(scenario).trace(0)
    cases = onsets(trace, (onsets(trace, 150)["I"].iloc[2000] - ZERO).days + 1)
    vary = {f"relations.{name}": (0, 5) for name in weights} | {"outside": (0, 0.001)}
    timed(
        f"COVID-like, from onsets; the truth is {weights}", lambda: ec.fit_cases(town, model, cases, vary=vary, seed=1)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ec.fit_cases(
        ec.Network.from_edges([(0, 1)]), ec.Model("SIR"), {"I": {0: 0}}, vary={"recovery": (0.1, 0.9)}, sweeps=250
    )
    for part in sys.argv[1:] or ("hagelloch", "large", "calibration"):
        {"calibration": calibration, "hagelloch": hagelloch, "large": large}[part]()
