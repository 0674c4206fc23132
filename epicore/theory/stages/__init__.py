"""What the theories share: any model as stages that are passed in ticks, and what is in force at each tick."""

from ._armed import Armed, arm, count_on, pass_on, settle, take_in
from ._moving import age, clear, compete, fill, land
from ._solver import NEGLIGIBLE, Growth, Solver
from ._stages import Stages, Tables
from ._ticking import refuse_too_long, reported_rows
from ._timeline import Law, Level, Timeline
