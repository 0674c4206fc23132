"""What every reader shares: options, limits, the error, and how text becomes values."""

from ._error import ReadError, ReadLimits, refusing
from ._options import (
    CASE_OPTIONS,
    COUNT_OPTIONS,
    MODEL_UNIT,
    READ_OPTIONS,
    TIME_OPTIONS,
    CaseOptions,
    CountOptions,
    NodeOptions,
    Options,
    TableOptions,
    plain_options,
)
from ._reading import Draft, Presence, Reading
from ._text import content_lines, decode, doubt_comment, line_at
from ._values import (
    MISSING,
    NO_VALUE,
    NOT_KNOWN,
    is_missing,
    is_number,
    listed,
    numbers,
    objects,
    seconds,
    typed_attribute,
    typed_labels,
)
