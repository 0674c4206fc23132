"""What every package needs, and no science."""

from ._arrays import Bools, Floats, Ints, Words, frozen
from ._assets import APP, ASSETS
from ._files import AnyPath, csv_bytes, read_toml, refuse_existing, write_csv, write_file, write_files
from ._intervals import (
    Estimate,
    Mean,
    difference,
    difference_estimate,
    mean_estimate,
    share_estimate,
    share_interval,
    student,
)
from ._jit import bare_kernel, inlined, int64, kernel, part
from ._late import later_package, nx, pd
from ._memory import available_memory, require_memory
from ._messages import Advice, Doubt, InCode, Using, arguments_in, counted, reworded, shown, unknown
from ._parameters import (
    Checked,
    CheckedInteger,
    FrozenDict,
    Named,
    Record,
    as_text,
    check,
    checked,
    checked_names,
    declarations,
    declare,
    declare_seed,
    label_tuple,
    plain_data,
    record_from,
    redeclared,
    screen_name,
)
from ._random import generator, next_seed, resolve_seed, seed_sequence
from ._text import CODE_PAGES, decoded
from ._threads import CORES, Cancel, Cancelled, checked_workers, in_turns, interruptibly, map_blocks, stop_if_cancelled
