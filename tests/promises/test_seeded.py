import json

import pytest

from tests.promises.seeded import RESULTS, SAVED, boiled


# The networks are small, and the runs and the fit are cut short.
@pytest.mark.filterwarnings(
    "ignore::epicore.theory.OutsideAssumptions", "ignore:.* runs had not ended", "ignore:The fit has not converged"
)
@pytest.mark.parametrize("name", RESULTS)
def test_seeded_results_are_as_saved(name):
    digest, *sums = boiled(*RESULTS[name]())
    saved_digest, *saved_sums = json.loads(SAVED.read_text())[name]
    assert digest == saved_digest
    assert sums == pytest.approx(saved_sums, rel=1e-7)  # The closest that thresholds and chances are solved.
