"""Dates, times of day and days of the week, as people give them and as messages say them."""

import datetime
import re
from typing import Any

import numpy as np

from epicore._base import Advice, Using, pd, shown
from ._units import length_in, seconds_in

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NAMED_DAYS = {"weekdays": "mon-fri", "weekends": "sat-sun", "every day": "mon-sun"}
NO_DATE = datetime.date.min  # That of a record which has only times of day.


def is_date(value: Any) -> bool:
    return isinstance(value, datetime.date | np.datetime64) or (
        isinstance(value, str) and bool(re.match(r"\d{4}-\d\d-\d\d|\d\d?:\d\d", value))
    )


def checked_date(key: str, value: Any, day: datetime.date = NO_DATE) -> datetime.datetime:
    """A time of day alone is on `day`."""
    try:
        if isinstance(value, str) and re.match(r"\d\d?:\d\d", value):
            return datetime.datetime.combine(
                day, datetime.time.fromisoformat(f"0{value}" if value[1] == ":" else value)
            )
        if is_date(value) and not pd.isna(value):
            return pd.Timestamp(value).to_pydatetime(warn=False)
    except ValueError:
        pass
    raise ValueError(f"{key} is a date such as '2009-10-01 08:30', or a time of day; got {shown(value)}")


def moment_in(unit: str | None, zero: datetime.datetime | None, key: str, moment: Any) -> float:
    """How long after `zero` a moment is: it is given as such a length, or as a date. A bare date is in zero's zone."""
    if not is_date(moment):
        return length_in(unit, key, moment)
    date = checked_date(key, moment, NO_DATE if zero is None else zero.date())
    if zero is None or unit is None or (zero.date() == NO_DATE != date.date()):
        cause = f"this record has no dates, so {key} cannot be {shown(moment)}"
        cure = "; give a time since the first contact, such as '2 hours', or read the record "
        raise ValueError(Advice(cause, cure, Using("origin")))
    if date.tzinfo and not zero.tzinfo:
        raise ValueError(f"this record's dates have no time zone, so leave it out of {key}; got {shown(moment)}")
    if zero.tzinfo:
        date, zero = (time.replace(tzinfo=time.tzinfo or zero.tzinfo).astimezone(datetime.UTC) for time in (date, zero))
    return (date - zero).total_seconds() / seconds_in(unit)


def later_by(date: datetime.datetime, seconds: float) -> datetime.datetime:
    """Python adds to the time on the wall, which differs when the clocks change."""
    gap = datetime.timedelta(seconds=seconds)
    return (date.astimezone(datetime.UTC) + gap).astimezone(date.tzinfo) if date.tzinfo else date + gap


def date_text(date: datetime.datetime) -> str:
    if date.year == NO_DATE.year:
        return f"day {date.toordinal()}, {date:%H:%M}"
    return f"{date:%a} {date.day} {date:%b %Y, %H:%M %Z}".strip()


def checked_days(key: str, days: Any) -> tuple[int, ...]:
    """From "weekdays", "Mon-Tue, Thu-Fri" or a list of names. They are put in order from the first that is named."""
    text = ",".join(map(str, days)) if isinstance(days, list | tuple) else days
    found: list[int] = []
    for part in _NAMED_DAYS.get(text.lower(), text.lower()).split(",") if isinstance(text, str) else [""]:
        names = [name.strip() for name in re.split("[-–]| to ", part)]
        ends = [at for name in names for at, day in enumerate(WEEKDAYS) if name[1:] and day.lower().startswith(name)]
        if not len(ends) == len(names) <= 2:
            raise ValueError(f"{key} is 'weekdays', 'every day' or days such as 'Mon-Tue, Thu-Fri'; got {shown(days)}")
        found += [(ends[0] + later) % 7 for later in range((ends[-1] - ends[0]) % 7 + 1)]
    return tuple(sorted(set(found), key=lambda day: (day - found[0]) % 7))
