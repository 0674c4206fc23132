from ._compiling import Elsewhere as Elsewhere, compile_engine as compile_engine
from ._document import Document as Document
from ._edits import DRAWN_WEIGHTS as DRAWN_WEIGHTS, OPENING as OPENING, opening as opening
from ._limits import OWN_MACHINE as OWN_MACHINE, Limits as Limits, size_of as size_of
from ._live import LiveClass as LiveClass
from ._networks import options_of as options_of, source_of as source_of
from ._outcome import (
    listed_groups as listed_groups,
    run_to_animate as run_to_animate,
    splitting_attributes as splitting_attributes,
    take_off_is_rare as take_off_is_rare,
    threshold_theory as threshold_theory,
)
from ._paces import own_title as own_title, why_no_r0 as why_no_r0
from ._pairing import differ_in_interventions_alone as differ_in_interventions_alone
from ._reading import Request as Request, StrayTable as StrayTable, read_safely as read_safely
from ._ready_made import READY_MADE as READY_MADE, ready_made as ready_made
from ._store import Store as Store
from ._view import (
    PREDICTED_RISK as PREDICTED_RISK,
    TABS as TABS,
    VIEW_PARAMETERS as VIEW_PARAMETERS,
    View as View,
    link_keys as link_keys,
)
from ._work import Worker as Worker
