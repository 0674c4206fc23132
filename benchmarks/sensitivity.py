"""How often the 95% intervals of Sobol indices hold the exact ones, and how wide they are.

`python -m benchmarks.sensitivity` tries noisy formulas, and then simulated outbreaks on a star, which take minutes.
"""

import sys

import numpy as np

import epicore as ec
from epicore.studies.sensitivities._sobol import sobol_design, sobol_estimates
from tests.studies.closed_form import ISHIGAMI, RANGES, exact_indices, noisy_ishigami, star


def report(name, found, exact):
    """`found` has the shape (repeats, indices, 3)."""
    value, low, high = np.moveaxis(np.array(found), -1, 0)
    held = (low <= exact) & (exact <= high)
    print(
        f"{name}: {held.mean():.1%} of {held.size:,} intervals hold the exact index (each {held.mean(0).round(2)}); "
        f"largest bias {abs(value.mean(0) - exact).max():.3f}; mean margin ±{(high - low).mean() / 2:.2f}",
        flush=True,
    )


def formulas(repeats=400):
    for samples in (64, 256, 1024):
        for noise in (0, 2):
            designs = (sobol_design(3, samples, seed) for seed in range(repeats))
            found = [sobol_estimates(noisy_ishigami(design, noise, seed)) for seed, design in enumerate(designs)]
            ranked = [np.vstack(each[:2]) for each in found if each]
            report(f"Ishigami, {samples} samples, noise {noise}, {repeats - len(ranked)} refused", ranked, ISHIGAMI)


def outbreaks(repeats):
    first, total, chance = exact_indices()
    for runs in (1, 16):
        options = {"measure": "final_size_all", "workers": 1, "progress": False}
        tables = [ec.sensitivity(star(runs), RANGES, seed=seed, **options) for seed in range(repeats)]
        found = [np.vstack(np.hsplit(table.to_numpy(), 2)) for table in tables]
        report(f"A star, runs={runs}", found, np.concatenate([first, total]))
        print(f"chance {np.mean([table.attrs['chance'] for table in tables]):.3f}, exactly {chance:.3f}")


if __name__ == "__main__":
    formulas()
    outbreaks(int(sys.argv[1]) if sys.argv[1:] else 100)
