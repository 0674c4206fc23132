"""The first screen: the figures, the curves, the theories and export."""

from ._comparison import AgainstPinned
from ._curves import LiveCurves
from ._export import Export
from ._headline import Headline
from ._policies import CostAndBenefit, policies_of
from ._theory_panel import TheoryPanel
