"""Countries as Mistry et al. publish them: a made-up one, and the real ones where they are at hand."""

from pathlib import Path

import numpy as np

CONTACTS = {"household": 4.11, "school": 11.41, "work": 8.07, "community": 2.79}  # From the publisher's README.
PEOPLE = np.linspace(9000, 2200, 18)


def write_country(folder, stem):
    """Everyone mixes in proportion, so each row of each matrix is the pyramid's shares."""
    Path(folder).mkdir(exist_ok=True)
    saving = {"fmt": "%.16f", "delimiter": ","}
    np.savetxt(f"{folder}/{stem}_age_distribution_18.csv", np.column_stack([range(18), PEOPLE]), **saving)
    for setting in CONTACTS:
        np.savetxt(f"{folder}/{stem}_F_{setting}_setting_18.csv", np.tile(PEOPLE / PEOPLE.sum(), (18, 1)), **saving)
    return folder
