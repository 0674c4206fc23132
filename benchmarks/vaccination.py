"""The model-based strategy against the best classic one on weighted contact networks, as a Markdown table.

python -m benchmarks.vaccination [FOLDER [SIR|SIS|contacts]], where FOLDER holds the files named below.
"""

import sys
import warnings
from pathlib import Path

import epicore as ec
from epicore.studies.rankings._choices import NAMES
from epicore.theory.choice import finest_theory

FILES = {
    "Primary school": ("primary_school.csv", {}),
    "Primary school, day 1": ("sp_school_day1.gexf.gz", {"weight": "duration"}),
    "Workplace 2013": ("workplace_InVS_tij.dat.zip", {}),
    "Workplace 2015": ("workplace_2015.csv", {}),
    "SFHH conference": ("SFHH_tij.dat.gz", {}),
    "US airports": ("us_airports_2008_flights.csv", {}),
}
SETTINGS = {  # The model, and the other arguments.
    "SIR": (ec.Model("SIR", recovery=0.5), {"runs": 8192}),
    "SIS": (ec.Model("SIS", recovery=0.5), {"runs": 1024, "initial": 5, "steps": 50}),
    "contacts": (ec.Model("SIR", recovery=0.2, contacts=10), {"runs": 1024, "initial": 5}),
}
CLASSIC = ["degree", "strength", "adaptive_degree", "k_core", "betweenness", "collective_influence"]
FRACTIONS = (0.05, 0.1, 0.2)
TIMES_THRESHOLD = 3


def row(name, network, model, options):
    """The cells of one network's row, and whether each number of doses was a win (1), a tie (0) or a loss (−1)."""
    transmission = min(1, TIMES_THRESHOLD * ec.threshold(network, model, theory=finest_theory(model)))
    result = ec.compare_strategies(
        network,
        model.replace(transmission=transmission),
        strategies=[*CLASSIC, "model_based"],
        fractions=FRACTIONS,
        seed=1,
        progress=False,
        **options,
    )
    cells, outcomes = [f"{name} ({network.n_nodes})", f"{result.baseline:.1f}"], []
    for doses in result.doses:
        best = min(CLASSIC, key=lambda key, doses=doses: result._cells[key, doses].cases.mean())
        ours, theirs = result._cells["model_based", doses], result._cells[best, doses]
        gain = theirs.above(ours)
        outcomes.append((gain.value > gain.margin()) - (gain.value < -gain.margin()))
        mark = {1: "**", 0: "", -1: "*"}[outcomes[-1]]
        form = ".2f" if theirs.cases.mean() < 10 else ".1f"
        figures = f"{mark}{ours.cases.mean():{form}}{mark} / {theirs.cases.mean():{form}} ± {gain.margin():{form}}"
        cells.append(f"{figures}, {NAMES[best].lower()}")
    needed = result.threshold_doses.set_index("strategy")["doses"]
    return [*cells, f"{needed['model_based']} / {needed[CLASSIC].min()}"], outcomes


def main(folder=Path(__file__).parents[2] / "shared" / "data" / "contacts", setting="SIR"):
    headings = [
        "Network (nodes)",
        "No doses",
        *(f"{share:.0%} vaccinated" for share in FRACTIONS),
        "Doses to threshold",
    ]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    outcomes = []
    for name, (file, options) in FILES.items():
        if not (path := Path(folder) / file).is_file():
            sys.exit(f"{path} is missing; give the folder that holds {', '.join(file for file, _ in FILES.values())}")
        with warnings.catch_warnings(action="ignore"):
            network = ec.read_network(path, **options).with_weights("rescaled")
        cells, results = row(name, network, *SETTINGS[setting])
        outcomes += results
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\nModel-based: ahead in {outcomes.count(1)}, level in {outcomes.count(0)}, behind in {outcomes.count(-1)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
