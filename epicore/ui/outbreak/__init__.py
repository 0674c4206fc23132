"""The first screen: the figures, the curves, the theories and export."""

from ._comparison import AgainstPinned
from ._curves import CurvesFrame, LiveCurves
from ._export import Export
from ._headline import Headline, Tiles
from ._policies import CostAndBenefit, policies_of
from ._theory_panel import TheoryChooser, TheoryPanel
