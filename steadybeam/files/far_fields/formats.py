"""The columns of a far field at one frequency, from a table with a header, CST's .ffs or HFSS's .ffd."""

import re
from typing import TypeVar

import numpy as np

from steadybeam._types import Real
from steadybeam.errors import InputError
from steadybeam.numerics.checks import format_list

# Each column's name, in lower case and without spaces, and its values.
Columns = list[tuple[str, Real]]
_Value = TypeVar("_Value")
# A column's name: quoted, or a word with its brackets.
_NAME = re.compile(r'"[^"]*"|[^\s,;"#/>(\[]+(?:\s*\([^)]*\))?(?:\s*\[[^\]]*\])?')
_NO_DATA = re.compile(r"\s*(#|//|\*\*|[-=,;\s]*$)")
_FREQUENCY, _PREFIXES = re.compile(r"freq='([\d.e+-]+)([kmg]?)hz'"), {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_COMPONENTS = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


def read_far_field(text: str, suffix: str, frequency_hz: float | None) -> Columns | None:
    """None if the text is no far field by theta and phi."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if suffix == ".ffd":
        return _pick_frequency(_read_ffd(text), frequency_hz)
    if re.search(r"(?mi)^\s*farfield\s*$", text[:2000]):
        return _pick_frequency(_read_ffs(text), frequency_hz)
    lines = text.splitlines()
    for place, line in enumerate(lines[:200]):
        names = [re.sub(r"\s", "", name.strip('"').lower()) for name in _NAME.findall(line)]
        has_angles = all(any(re.match(rf"{angle}(?![a-z])", name) for name in names) for angle in ("theta", "phi"))
        if has_angles and len(names) > 2 and "samples" not in names:
            return _split_by_frequency(_read_rows(names, lines[place + 1 :], place + 2), frequency_hz)
    return None


def _read_rows(names: list[str], lines: list[str], first: int) -> Columns:
    rows = []
    for number, line in enumerate(lines, first):
        if not _NO_DATA.match(line):
            cells = re.split(r"[\s,;]+", line.replace('"', "").strip(" \t,;"))
            if len(cells) != len(names):
                raise InputError(
                    "", f"names {len(names)} columns, but not all its rows have as many: see line {number}"
                )
            rows.append(_read_numbers(cells, f"line {number}"))
    if not rows:
        raise InputError("", "holds no row of numbers")
    return list(zip(names, np.array(rows).T, strict=True))


def _read_numbers(words: list[str], where: str) -> Real:
    try:
        if np.isfinite(values := np.array(words, float)).all():
            return values
    except ValueError:
        pass
    raise InputError("", f"{where} holds something that is no finite number")


def _split_by_frequency(columns: Columns, frequency_hz: float | None) -> Columns:
    """HFSS names the frequency in each column of a report that has several."""
    shared, labelled = Columns(), dict[float, Columns]()
    for name, values in columns:
        label = _FREQUENCY.search(name)
        group = labelled.setdefault(float(label[1]) * _PREFIXES[label[2]], []) if label else shared
        group.append((re.sub(r"-[a-z$_]\w*=.*", "", name), values))
    return shared + (_pick_frequency(labelled, frequency_hz) if labelled else [])


def _pick_frequency(blocks: dict[float, _Value], frequency_hz: float | None) -> _Value:
    near = [hertz for hertz in blocks if len(blocks) == 1 or abs(hertz - (frequency_hz or -1)) <= 1e-3 * hertz]
    if len(near) != 1:
        listed = format_list(f"{hertz:g}" for hertz in blocks)
        raise InputError("", f"holds the frequencies {listed} Hz: give one of them as --frequency")
    return blocks[near[0]]


def _read_ffs(text: str) -> dict[float, Columns]:
    """After the word Farfield: a count, the origin, the z and x axes, four numbers per frequency, and the grids."""
    words = re.split(r"[\s,]+", re.sub(r"//.*", "", text).lower().partition("farfield")[2].strip())
    values = _read_numbers(words, "its body")
    at, blocks = 10 + 4 * int(values[0]), {}
    if not np.allclose(values[4:10], [0, 0, 1, 1, 0, 0]):
        raise InputError("", "has turned axes: export it with the z axis 0 0 1 and the x axis 1 0 0")
    for hertz in values[13:at:4].tolist():
        first, at = at + 2, at + 2 + 6 * int(values[at : at + 2].prod())
        if at <= len(values):
            blocks[hertz] = list(zip(("phi", "theta", *_COMPONENTS), values[first:at].reshape(-1, 6).T, strict=True))
    if at != len(values):
        raise InputError("", f"announces {at:,} numbers, but holds {len(values):,}")
    return blocks


def _read_ffd(text: str) -> dict[float, Columns]:
    """The start, end and count of theta and of phi, and then four numbers per direction. Phi runs fastest."""
    head, *parts = re.split(r"(?i)frequency\s", re.sub(r"(?i)frequencies\s+\d+", "", text))
    values = _read_numbers(head.split(), "its header")
    thetas, phis = int(values[2]), int(values[5])
    blocks = {}
    for block in [_read_numbers(part.split(), "its body") for part in parts] or [np.append(0, values[6:])]:
        if len(block) - 1 != 4 * thetas * phis:
            raise InputError("", f"announces {thetas} × {phis} directions of 4 numbers, but holds {len(block) - 1:,}")
        grid = np.meshgrid(
            np.linspace(values[0], values[1], thetas), np.linspace(values[3], values[4], phis), indexing="ij"
        )
        columns = *(axis.ravel() for axis in grid), *block[1:].reshape(-1, 4).T
        blocks[float(block[0])] = list(zip(("theta", "phi", *_COMPONENTS), columns, strict=True))
    return blocks
