"""The Lessons tab."""

from ._pages import card_content, lesson_facts, measured_numbers, moves, turn_to
from ._view import LessonCard, LessonsTab, LessonText, offered_lessons
