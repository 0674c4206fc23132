"""The course of a disease: its flow diagram, and an editor for its states and arrows."""

from ._drawing import survival_plot
from ._editor import CourseEditor, has_a_course
