"""A lesson or a scenario as one web page that needs no server.

The live page's views are recorded (`_recorder.py`) at each place in a lesson or point of a grid (`_recordings.py`).
The file (`_html.py`) holds that recording and the views' own scripts, which play it.
"""

from ._course import publish_lessons
from ._publish import names_a_lesson, publish
from ._recordings import is_private
from ._view import publisher_fold
