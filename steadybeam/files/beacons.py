"""A list of captures of a beacon, with a row per file, as the measurements of a calibration."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from steadybeam.errors import InputError
from steadybeam.files import cells
from steadybeam.files.captures import Capture
from steadybeam.files.layouts import Form
from steadybeam.files.reading import blame_file
from steadybeam.files.sheets import read_sheet
from steadybeam.numerics.checks import nearest
from steadybeam.result import Notice

_COLUMNS = ("file", "azimuth_deg", "elevation_deg", "range_m", "frequency_hz", "condition", "notes")
_SPELLINGS = {"azimuth": "azimuth_deg", "elevation": "elevation_deg", "path": "file", "note": "notes"}
# A capture with more rows than this goes as its covariance.
_MOST_ROWS = 4096


def read_beacons(
    path: Path, form: Form, ports: list[int] | None, notices: list[Notice], locate: Callable[[str], str] = str
) -> Iterator[dict[str, Any]]:
    """The fields of each `Measurement`. Files are named from the list's own folder, as `locate` spells them."""
    with blame_file(path):
        rows = _read_rows(read_sheet(path, "") if path.suffix.lower() == ".xlsx" else path.read_bytes())
    for row in rows:
        capture = Capture([str(path.parent / locate(row.pop("file")))], form, None, ports)
        notices += capture.stored.notices
        recorded = {"frequency_hz": capture.stored.frequency_hz} if capture.stored.frequency_hz else {}
        yield recorded | row | _read_capture(capture)


def _read_rows(data: bytes) -> list[dict[str, Any]]:
    delimiter, lines = cells.split(data)
    names = [[_name_column(cell) for cell in line.cells] for line in lines]
    if (top := next((place for place, each in enumerate(names) if "file" in each), None)) is None:
        raise InputError(
            "", f"needs a header with the columns file and azimuth_deg, and optionally {', '.join(_COLUMNS[2:])}"
        )
    header = names[top]
    for name in filter(None, header):
        if name not in _COLUMNS or header.count(name) > 1:
            raise InputError(
                "", f'its column {name!r:.40} is not known, or comes twice; the nearest is "{nearest(name, _COLUMNS)}"'
            )
    return [_read_row(header, line, delimiter) for line in lines[top + 1 :]]


def _name_column(cell: str) -> str:
    name = re.sub(r"\W+", "_", cell.lower().replace("°", "deg")).strip("_")
    return _SPELLINGS.get(name, name)


def _read_row(header: list[str], line: cells.Row, delimiter: str) -> dict[str, Any]:
    row = dict[str, Any]()
    for column, cell in enumerate(line.cells):
        name = header[column] if column < len(header) else ""
        if cell and not name:
            raise InputError("", f"line {line.line} has a value in column {column + 1}, which has no name")
        if cell and name != "notes":
            is_text = name in ("file", "condition")
            row[name] = cell if is_text else _read_number(line, column, delimiter)
    # An empty cell is no 0: where a column of angles is given, each row needs its own.
    for name in sorted(({"file", "azimuth_deg"} | ({"elevation_deg"} & set(header))) - row.keys()):
        raise InputError("", f"line {line.line} has no {name}")
    return row


def _read_number(line: cells.Row, column: int, delimiter: str) -> float:
    values, is_complex = cells.numbers([line], [column], delimiter)
    if is_complex:
        raise InputError("", f"line {line.line}, column {column + 1}: must be a real number")
    return float(values.real.item())


def _read_capture(capture: Capture) -> dict[str, Any]:
    if capture.stored.shape[0] > _MOST_ROWS:
        return {"covariance": capture.sum_snapshots().covariance(False)}
    if 1 in (rows := capture.read()).shape:
        return {"vector": rows.ravel()}
    is_covariance = len(rows) == rows.shape[1] and np.allclose(rows, rows.conj().T, 1e-4, 0)
    return {"covariance" if is_covariance else "snapshots": rows}
