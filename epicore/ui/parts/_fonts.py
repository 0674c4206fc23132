"""The page's typeface, Roboto."""

import importlib.util
import itertools
from collections.abc import Callable, Iterable
from pathlib import Path

_PACKAGE = importlib.util.find_spec("panel_material_ui")  # Imported, it would add its components to every page.
FONT_FOLDER = Path((_PACKAGE and _PACKAGE.origin) or __file__).with_name("dist")
_LETTERS = {
    "latin": "U+0-FF, U+2000-22FF",
    "latin-ext": "U+100-2FF",
    "greek": "U+370-3FF",
    "cyrillic": "U+400-4FF",
}


def font_rules(address: Callable[[Path], str], scripts: Iterable[str] = _LETTERS) -> str:
    """CSS for the regular and the bold. A browser fetches a file only if the page has some of its letters."""
    return "\n".join(
        f"@font-face {{ font-family: Roboto; font-weight: {weight}; font-display: swap; "
        f"unicode-range: {_LETTERS[script]}; src: url({address(path)}) }}"
        for script, weight in itertools.product(scripts, (400, 700))
        for path in FONT_FOLDER.glob(f"roboto-{script}-{weight}-normal-*.woff2")
    )
