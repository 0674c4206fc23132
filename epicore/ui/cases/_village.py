"""A simulated village, as an example of a line list whose truth is known."""

import functools
from typing import Any

import numpy as np

from epicore._base import generator, pd
from epicore.io import cases_from_bytes
from epicore.scenario import Scenario
from epicore.simulation import simulate

DISEASE = {"model": "SEIR", "time": "continuous", "unit": "day", "incubation": 0.3, "recovery": 0.3}
READING: dict[str, Any] = {"states": "I=onset; R=recovered", "groups": "house; class", "undated": "well"}
_RATES = {"house": 0.25, "class": 0.015}
_CHILDREN, _HOUSES, _CLASSES = 150, 55, 6
NOTE = (
    f"A simulated village of {_CHILDREN} children. The true rates, per pair and day, are {_RATES['house']} in "
    "a house and "
    f"{_RATES['class']} in a class; nobody was infected from outside."
)


@functools.cache
def village_list() -> str:
    random = generator(1, "network")
    table = pd.DataFrame({"id": np.arange(_CHILDREN) + 1, "house": np.sort(random.integers(1, _HOUSES + 1, _CHILDREN))})
    table["class"] = [f"{year}A" for year in random.integers(1, _CLASSES + 1, _CHILDREN)]
    options: dict[str, Any] = READING | {"states": "I=day"}
    network = cases_from_bytes(table.assign(day=0).to_csv(index=False).encode(), "", **options).network
    assert network is not None
    model = Scenario(**DISEASE, transmission=1).build_model()
    runs = simulate(network.with_weights("relations", relations=_RATES, seed=1), model, runs=9, seed=1, workers=1)
    changes = runs.trace(int(np.argsort(runs.cases, kind="stable")[-2])).to_dataframe()
    for state, column in (("I", "onset"), ("R", "recovered")):
        days = changes[changes["state"] == state].set_index("node")["day"] // 1
        table[column] = table["id"].map(pd.Timestamp("2024-03-01") + pd.to_timedelta(days, "D"))
    return table.to_csv(index=False, lineterminator="\n")
