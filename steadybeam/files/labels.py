"""Columns of a table that number or time its rows. Read as data, each would become an element of the array."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from steadybeam.errors import InputError

_SHORT = re.compile(r"|#|n|k|m|t|unnamed: 0", re.IGNORECASE)
_WORDS = "name|id|idx|index|no|nr|num|number|element|antenna|channel|sample|snapshot|frame|row|(date)?time(stamp)?|date"
_WORD = re.compile(rf"(?<![a-z])({_WORDS})(?![a-z])", re.IGNORECASE)
_ELEMENT = re.compile(r"element|antenna|channel", re.IGNORECASE)
_FEWEST_COUNTED, _FEWEST_RISING = 3, 6


class Table(NamedTuple):
    ordered: bool  # the order of its rows matters
    by_content: bool  # its data would not rise steadily
    complex: bool  # it has cells such as 1+2i


def is_label(name: str | None, cells: Sequence[str], column: int, table: Table) -> bool:
    """Whether a first or last column is to be left out. Raises if that is in doubt. With no header `name` is None."""
    if any(map(is_complex, cells)):
        return False
    numbers, title = _real(cells), name or ""
    steps = {later > earlier for earlier, later in pairwise(numbers) if later != earlier}
    numbered = re.search(r"\d", title)
    if (column == 0 and name is not None and _SHORT.fullmatch(name)) or (_WORD.search(title) and not numbered):
        if len(steps) > 1 and _ELEMENT.search(title) and not all(map(float.is_integer, numbers)):
            return False  # such as "channel A"
        if table.ordered or _ELEMENT.search(title):
            require_rising(name, cells)
        return True
    if not table.by_content or numbered or len(numbers) < _FEWEST_COUNTED:
        return False
    if numbers[0] in (0, 1) and all(later - earlier == 1 for earlier, later in pairwise(numbers)):
        return True
    if len(numbers) >= _FEWEST_RISING and len(steps) == 1:
        doubt = f"only {'rises' if True in steps else 'falls'}, as an index or a time does"
    elif table.complex and set(numbers) not in ({0}, {1}):  # a dead channel, or the one that the rest are divided by
        doubt = "is real, and the others are complex"
    else:
        return False
    cure = "head it index to leave it out, or with a number, such as ch0, if it is data"
    raise InputError("", f"column {column + 1} {doubt}: {cure}")


def require_rising(name: str | None, cells: Sequence[str]) -> None:
    """Rows are taken as they stand, so their numbers, or names such as RX3, must be in order."""
    parts = [found for cell in cells if (found := re.fullmatch(r"(\D*)(\d{1,9})", cell))]
    numbered = len(parts) == len(cells) and len({found[1] for found in parts}) == 1
    numbers = _real([found[2] for found in parts] if numbered else cells)
    if numbers != sorted(numbers):
        raise InputError("", f"its column {name or ''!r:.40} is out of order: sort the rows by it")


def is_complex(cell: str) -> bool:
    return cell.rstrip(") ").endswith(("i", "j", "I", "J"))


def _real(cells: Sequence[str]) -> list[float]:
    """Empty unless all cells are plain numbers."""
    try:
        return [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return []
