"""Two games on the network: stop the outbreak with few doses, and find where it began."""

from ._challenge import Challenge
from ._patient_zero import PatientZero
