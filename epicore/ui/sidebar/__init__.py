"""The controls of the scenario, the drop zone, and the report on what was dropped."""

from ._controls import Controls
from ._reader import FileReader
from ._report import FileReport
from ._upload import Upload
