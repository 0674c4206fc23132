"""Time: its units, dates, weeks and intervals, for models, contacts and counts alike."""

from ._clock import Clock
from ._dates import NO_DATE, WEEKDAYS, checked_date, checked_days, date_text, is_date, later_by, moment_in
from ._units import SECONDS, checked_unit, length_in, length_text, seconds_in, units_per

__all__ = []
