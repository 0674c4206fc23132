"""Policies compared on paired runs, by any outcome, and over settings that are in doubt."""

from ._compare import checked_policies, compare_policies, policy_standings
from ._comparison import NO_POLICY, PolicyComparison
from ._frontier import checked_prices
from ._outcomes import checked_outcomes
from ._sampling import completed
