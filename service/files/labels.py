"""Columns of a table that number or time its rows. Read as data, each would become an element of the array."""

import re
from collections.abc import Sequence
from itertools import pairwise

from steadybeam.errors import InputError

_SHORT = re.compile(r"#|n|k|m|t|unnamed: 0", re.IGNORECASE)
_WORDS = "id|idx|index|no|nr|num|number|element|channel|sample|snapshot|frame|row|time|timestamp|date|datetime"
_WORD = re.compile(rf"(?<![a-z])({_WORDS})(?![a-z])", re.IGNORECASE)
_ELEMENT = re.compile(r"element|channel", re.IGNORECASE)
_FEWEST_COUNTED, _FEWEST_RISING = 3, 6


def is_label(name: str, cells: Sequence[str], column: int, ordered: bool, by_content: bool) -> bool:
    """Whether a first or last column is to be left out. Raises if that is in doubt.

    `ordered` says that the order of the rows matters. `by_content` is off where real data may well rise steadily.
    """
    numbers = _real(cells)
    named = (column == 0 and _SHORT.fullmatch(name)) or (_WORD.search(name) and not re.search(r"\d", name))
    steps = {later > earlier for earlier, later in pairwise(numbers) if later != earlier}
    if any(map(is_complex, cells)) or (len(steps) > 1 and not all(map(float.is_integer, numbers))):
        return False
    if named:
        if numbers and (ordered or _ELEMENT.search(name)) and numbers != sorted(numbers):
            raise InputError("", f"its column {name!r:.40} is out of order: sort the rows by it")
        return True
    if not by_content or not numbers or re.search(r"\d", name):
        return False
    if len(numbers) >= _FEWEST_COUNTED and numbers[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(numbers)):
        return True
    if len(numbers) >= _FEWEST_RISING and len(steps) == 1:
        raise InputError(
            "",
            f"column {column + 1} only {'rises' if True in steps else 'falls'}, as an index or a time does: "
            "head it index if it is one, or with a number, such as ch0, if it is data",
        )
    return False


def is_complex(cell: str) -> bool:
    return cell.rstrip(") ").endswith(("i", "j", "I", "J"))


def _real(cells: Sequence[str]) -> list[float]:
    """Empty unless all cells are plain numbers."""
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []
