"""The shipped models, as tests loop over them."""

from epicore.model import PRESETS

DISEASES = {
    kind: preset for kind, preset in PRESETS.items() if preset.unit and kind != "covid_by_age"
}  # That needs ages.
TEXTBOOK = {kind: preset for kind, preset in PRESETS.items() if not preset.unit}
