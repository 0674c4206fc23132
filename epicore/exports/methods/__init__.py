"""How a result was made, as a paragraph for a paper."""

from ._interventions import described
from ._paragraphs import fit_methods, policy_methods, run_methods, sensitivity_methods, strategy_methods, sweep_methods
