"""Where the example requests are: inside the package when it is installed from a wheel, or else in the checkout."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "examples"
EXAMPLES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[1] / "examples"
