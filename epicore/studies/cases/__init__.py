"""Who infected whom, and how readily, from a list of cases: data augmentation by Markov chain Monte Carlo.

Each chain holds a whole outbreak that agrees with the list, and changes one node's course or one setting at a time.
`_seen` reads the list, `_courses` and `_links` lay the model out, `_likelihood` weighs an outbreak, `_proposals`
changes it, and `_chain` runs the whole.
"""

from ._fit import CASE_FEATURES, case_rounds, fit_cases, sources_by_dates, why_no_likelihood
from ._links import Leaving, links_of
from ._result import CaseFit, estimate_name
