"""What a plot shows, as plain arrays, names and colours. Nothing here loads a plotting library."""

from ._axes import R0_OF_ONE, Axis, quantity_name, round_numbers, theory_name
from ._counted import is_new, measure_of, predicted, simulated
from ._lines import (
    NEW_CASES,
    Band,
    Drawing,
    Line,
    Mark,
    bands,
    drawn_states,
    new_case_curves,
    shares_in_force,
    spans,
    state_lines,
    theory_lines,
)
from ._looks import (
    BREAK,
    COLOUR_MAP,
    GREY,
    PALETTE,
    THRESHOLD_COLOUR,
    distinct_colours,
    literal,
    theory_colour,
    theory_dashes,
)
