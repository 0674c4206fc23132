"""The countries of Mistry et al. (2021), whose pyramids and matrices `epicore.io` fetches."""

import re
from typing import Any

from epicore._base import unknown

MISTRY = (
    "D. Mistry, M. Litvinova, A. Pastore y Piontti et al., Inferring high-resolution human mixing patterns for disease "
    "modeling, Nat. Commun. 12, 323 (2021)"
)
_NAMES = (
    "Australia, Austria, Bulgaria, Canada, China, Cyprus, Czechia, Denmark, Estonia, Finland, France, Germany, Greece, "
    "Hungary, India, Ireland, Israel, Italy, Japan, Latvia, Lithuania, Luxembourg, Netherlands, Norway, Portugal, "
    "Romania, Russia, Slovakia, Slovenia, South Africa, Spain, Sweden, Switzerland, United Kingdom, United States"
)
COUNTRIES = {name.lower().replace(" ", "_"): name for name in _NAMES.split(", ")}


def checked_country(key: str, name: Any) -> str:
    if not isinstance(name, str) or (plain := re.sub(r"[- ]", "_", name.lower())) not in COUNTRIES:
        raise unknown("country", name, COUNTRIES)
    return plain
