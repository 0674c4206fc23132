"""Line lists: a row for each person, with the times of the illness and the groups that they belong to."""

from ._line_list import LineList, cases_from_bytes, read_cases
