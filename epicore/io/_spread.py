"""What a file's weights mean to a model. They come in any unit, and seconds would make every edge certain."""

import dataclasses
import itertools

import numpy as np

from epicore._base import Floats
from epicore.model import OF_SCENARIO, Model, checked_model, contact_chances, paired, takes_scenario
from epicore.network import Network, checked_network

_ALMOST_CERTAIN = 0.9
_MOST_DECADES = 10


@dataclasses.dataclass(frozen=True, repr=False)
class ProbabilitySpread:
    """`low` and `high` hold the middle 90% of the edges; `shares[i]` of them lie from `bins[i]` to `bins[i + 1]`."""

    mean: float
    low: float
    median: float
    high: float
    bins: tuple[float, ...]
    shares: tuple[float, ...]
    warning: str | None

    def sentence(self) -> str:
        return f"median {self.median:.3g}, and {self.low:.3g} to {self.high:.3g} for nine edges in ten"

    def __repr__(self) -> str:
        bars = [
            f"{low:>7.2g} to {high:<7.2g} {share:6.1%} {'#' * round(40 * share)}".rstrip()
            for (low, high), share in zip(itertools.pairwise(self.bins), self.shares, strict=True)
        ]
        warning = [f"Check: {self.warning}"] if self.warning else []
        return "\n".join([f"Chance that a contact infects: {self.sentence()}.", *bars, *warning])


@takes_scenario()
def probability_spread(
    network: Network,
    model: Model = OF_SCENARIO,
) -> ProbabilitySpread:
    """Over the edges, the chance 1 − (1 − transmission)^weight that one contact infects. Print it for a histogram."""
    network, model = checked_network(network), checked_model(model)
    if not network.n_edges:
        raise ValueError("the network has no edges, so there are no probabilities to show")
    network, model = paired(network, model)
    chances = contact_chances(network, model)[network.edge_ends()[2]]
    low, median, high = np.quantile(chances, [0.05, 0.5, 0.95]).tolist()
    bins = np.linspace(0, 1, 11) if median >= 0.1 or not chances.any() else _logarithmic_bins(chances)
    shares = np.histogram(np.maximum(chances, bins[0]), bins)[0] / len(chances)
    certain, warning = np.mean(chances >= _ALMOST_CERTAIN), None
    # A transmission that is itself nearly 1 is meant, as in Pu's model.
    if certain > 0.5 and model.transmission < _ALMOST_CERTAIN:
        warning = (
            f"{certain:.0%} of the edges infect almost for certain, so their weights hardly matter. "
            "Transmission is per unit of weight: lower it, or rescale the weights."
        )
    histogram = tuple(bins.tolist()), tuple(shares.tolist())
    return ProbabilitySpread(float(chances.mean()), low, median, high, *histogram, warning)


def _logarithmic_bins(chances: Floats) -> Floats:
    """Over whole decades; the first bin also takes whatever is smaller, such as 0."""
    top = max(np.ceil(np.log10(chances.max())), _MOST_DECADES - 300)
    bottom = np.clip(np.floor(np.log10(chances[chances > 0].min())), top - _MOST_DECADES, top - 1)
    return np.append(np.logspace(bottom, top, 11)[:-1], max(10.0**top, chances.max()))
