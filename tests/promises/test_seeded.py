import json

import pytest

from tests.promises.releases import ROOT, SAVED, is_same
from tests.promises.seeded import RESULTS, boiled

AS_SAVED = json.loads((ROOT / SAVED).read_text())


# The networks are small, and the runs and the fit are cut short.
@pytest.mark.filterwarnings(
    "ignore::epicore.theory.OutsideAssumptions", "ignore:.* runs had not ended", "ignore:The fit has not converged"
)
@pytest.mark.filterwarnings("ignore:The data say little about lead")
@pytest.mark.parametrize("name", RESULTS)
def test_seeded_results_are_as_saved(name):
    found = boiled(*RESULTS[name]())
    assert is_same(found, AS_SAVED[name])


def test_every_saved_result_is_still_worked_out():
    assert AS_SAVED.keys() == {"version", *RESULTS}
