"""Networks to start from, and measures of any network's structure."""

from ._age_tables import HOMES, checked_ages, checked_matrices, unpacked
from ._bands import MOST_BANDS, Bands, are_positions, band_start, bands_of, is_band, usual_bands
from ._countries import COUNTRIES, MISTRY, checked_country
from ._generators import (
    GENERATORS,
    activity_driven,
    barabasi_albert,
    complete,
    configuration,
    erdos_renyi,
    fractal,
    karate_club,
    lattice,
    les_miserables,
    partnerships,
    population,
    spatial,
    static_scale_free,
    stochastic_block,
    town,
    watts_strogatz,
)
from ._layout import LAYOUTS, lay_out, layout_key, layouts_for, usual_gap
from ._mixing import mixing_of
from ._own import add_generator
from ._parameters import NetworkParameters
from ._settings import PopulationReport
from ._shuffles import OF_TIMES, ShuffleParameters, shuffled
from ._structure import Structure, strengths, structure
from ._weights import (
    DEFAULT_RELATIONS,
    MOST_RELATIONS,
    RELATION_FIELDS,
    Relations,
    WeightParameters,
    relations_or_default,
    unused_weight_parameters,
    with_weights,
)

__all__ = [
    "activity_driven",
    "add_generator",
    "barabasi_albert",
    "complete",
    "configuration",
    "erdos_renyi",
    "fractal",
    "karate_club",
    "lattice",
    "les_miserables",
    "partnerships",
    "population",
    "spatial",
    "static_scale_free",
    "stochastic_block",
    "structure",
    "town",
    "watts_strogatz",
]
