"""The Fit tab's other half: a list of cases, and who infected whom in it."""

from ._choice import CountsOrCases
