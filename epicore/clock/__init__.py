"""Time: its units, dates, weeks and intervals, for models, contacts and counts alike."""

from ._clock import FINER_TIME, Clock
from ._dates import NO_DATE, WEEKDAYS, checked_date, checked_days, date_text, is_date, later_by, moment_in
from ._intervals import date_at, scheduled
from ._periods import (
    WEEK_SYSTEMS,
    day_and_month,
    days_in_turn,
    days_without_year,
    first_years,
    month_number,
    month_numbers,
    number_and_unit,
    numbered,
    numbered_months,
    numbered_weeks,
    unwrapped,
    weekday_number,
    weekday_numbers,
    weeks_from,
    year_and_part,
    years_and_parts,
)
from ._units import SECONDS, checked_unit, length_in, length_text, rescaled, seconds_in, units_per
from ._written import (
    MONTHS,
    UnreadableTime,
    WrittenDates,
    checked_zone,
    clock_seconds,
    is_duration,
    is_moment,
    is_written_date,
    packed_dates,
    sheet_dates,
    unit_called,
    unix_unit,
    without_zone,
    written_dates,
)

__all__ = []
