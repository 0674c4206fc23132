"""A HoloViews plot for each kind of result."""

from ._ages import contact_matrix
from ._curves import curves, drawn, one_among_many
from ._fits import against_counts, beside_counts, fitted, fitted_pairs, fitted_rt
from ._lanes import AxisEnd
from ._policies import policies, policy_panels
from ._sensitivity import sensitivity
from ._strategies import strategies
from ._structure import exact_structure, panels, structure
from ._style import hv
from ._sweeps import phase_diagram, sweep
from ._transmissions import measure_plots, named_tree, transmission_tree, transmissions
