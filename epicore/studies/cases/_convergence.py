"""R-hat and the effective sample size, from ranks and split chains (Vehtari and others 2021)."""

import numpy as np

from epicore._base import Floats


def _as_scores(chains: Floats) -> Floats:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return ndtri((rankdata(chains).reshape(chains.shape) - 3 / 8) / (chains.size + 1 / 4))


def _variances(chains: Floats) -> tuple[float, float]:
    """Within a chain, and in all."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def convergence(chains: Floats) -> tuple[float, float]:
    """From (chain, draw). What never varies has an R-hat of 1, and counts in full."""
    half = chains.shape[1] // 2
    chains = np.concatenate([chains[:, :half], chains[:, -half:]])
    if np.ptp(chains) <= 1e-12 * np.abs(chains).max():
        return 1.0, float(chains.size)
    scores, folded = _as_scores(chains), _as_scores(np.abs(chains - np.median(chains)))
    ratios = [total / max(within, 1e-12) for within, total in map(_variances, (scores, folded))]
    within, total = _variances(scores)
    spectra = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * half)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectra)[:, :half].mean(axis=0) / half) / total
    correlations[0] = 1
    pairs = correlations[: half // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1  # Geyer's sum, which ends where they turn negative.
    return float(np.sqrt(max(ratios))), float(chains.size / max(time, 1))
