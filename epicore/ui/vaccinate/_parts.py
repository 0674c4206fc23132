"""What the two halves of the Vaccinate tab are both made of."""

from epicore.model import Intervention
from epicore.scenario import Scenario
from epicore.ui.state import Store, link_keys

[TRIED_CUT] = link_keys("vaccinate", "cut")  # The share of links that the last trial cut.


def unvaccinated(store: Store, scenario: Scenario) -> Scenario:
    """What strategies start from: the scenario with no doses, and without the cuts of the last trial."""
    others = [one for one in scenario.interventions if not _is_trial(one, store.settings.get(TRIED_CUT))]
    return scenario.replace(vaccinated=(), vaccinated_fraction=0, strategy="degree", interventions=others).essential()


def cutting(share: float) -> Intervention:
    return Intervention("close_links", links="strongest", share=share)


def _is_trial(intervention: Intervention, share: str | None) -> bool:
    return str(intervention.share) == share and intervention == cutting(intervention.share)
