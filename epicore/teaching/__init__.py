"""Lessons, the challenge, and study files, of which the papers' figures are some."""

from ._challenge import Attempt, Game, Score
from ._entries import opened
from ._figures import study_figures, verdict_table
from ._findings import Findings, n_cells
from ._lessons import Lesson, Page, load_lesson, load_lessons
from ._readings import readings
from ._report import reproduce
from ._study import Paper, load_study, papers

__all__ = ["reproduce"]
