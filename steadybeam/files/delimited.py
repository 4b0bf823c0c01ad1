"""A complex matrix from CSV, as MATLAB, NumPy and spreadsheets write it. Nothing ambiguous is guessed."""

import csv
import json
import re
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.files.labels import Table, is_complex, is_label
from steadybeam.wire.arrays import parse_complex

_REAL = re.compile(r"(?<![a-z])(re|real|i)(?![a-z])", re.IGNORECASE)
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])", re.IGNORECASE)
_POLAR = re.compile(r"(?<![a-z])(mag|magnitude|amp|amplitude|abs|phase|angle|deg|db)(?![a-z])", re.IGNORECASE)
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])", re.IGNORECASE)
_NUMERIC = re.compile(r"\(?[-+−]?([.,]?\d[\d.,\s()*eEijIJ+−-]*|nan|inf)", re.IGNORECASE)
# What a spreadsheet writes in place of a number: #DIV/0!, #NAME?, #N/A or, beside other cells, ####.
_SHEET_ERROR = re.compile(r"#([^\s,;|]+[!?]|N/?[ADV])(?=[,;|\t]|$)|#{2,}[,;|\t]")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# Columns that `steadybeam design` writes beside the weights.
_CODES = ("phase_code", "attenuation_code")
_CAPTURES = ("snapshots", "mismatch", "measured", "validation")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(data: bytes, pairs: str | None, role: str = "snapshots") -> Complex:
    """`pairs` says how plain numbers hold re and im when no header does. `role` is the flag that asks for it."""
    delimiter, rows = _split(_decode(data))
    first = next((position for position, row in enumerate(rows) if _is_data(row.cells)), None)
    if first is None:
        raise InputError("", "holds no row of numbers")
    first += _numbers_columns(rows[first:], role)
    rows, header = rows[first:], rows[first - 1].cells if first else []
    width = max(len(row.cells) for row in rows)
    if len(header) < width or any(header[width:]):
        header = []  # a title
    used = [column for row in (header, *(row.cells for row in rows)) for column, cell in enumerate(row) if cell]
    columns = list(range(min(used), max(used) + 1))
    columns = _data_columns(rows, header if any(header[1:]) else [], columns, role)
    cells = [[row.cells[column] if column < len(row.cells) else "" for column in columns] for row in rows]
    comma = delimiter != "," and _decimal_comma(cells)
    values = np.array(
        [
            [_number(cell, comma, row.line, column) for column, cell in zip(columns, texts, strict=True)]
            for row, texts in zip(rows, cells, strict=True)
        ]
    )
    names = [header[column] for column in columns] if header else []
    if role == "positions":
        return _by_axis(values if values.imag.any() else values.real, names)
    _require_order([name for name in names if not _IMAGINARY.search(name)])
    if any(is_complex(cell) for texts in cells for cell in texts):
        return values
    return _paired(values.real, names, pairs, square=role == "covariance")


def _numbers_columns(rows: list[_Row], role: str) -> bool:
    """Whether the first row is a header of 0, 1, 2 and so on, as pandas writes."""
    cells = rows[0].cells
    if len(rows) < 2 or role == "positions" or (role == "covariance" and len(rows) == len(cells)):
        return False
    counts = any(cells == [str(start + column) for column in range(len(cells))] for start in (0, 1))
    return counts and (len(cells) > 2 or any(map(is_complex, rows[1].cells)))


def _data_columns(rows: list[_Row], header: list[str], columns: list[int], role: str) -> list[int]:
    """The columns without hardware codes, and without the labels at either side."""
    columns = [column for column in columns if not header or header[column].lower() not in _CODES]
    has_complex = any(is_complex(cell) for row in rows for cell in row.cells)
    for side in (0, -1):
        while len(columns) > 1:
            column = columns[side]
            name = header[column] if header and (header[column] or all(header[1:])) else None
            if name and (_REAL.search(name) or _IMAGINARY.search(name)):
                break
            # Positions rise steadily, and so may a part of one vector or a column of a real covariance.
            by_content = role != "positions" and not (role == "covariance" and len(columns) == len(rows))
            table = Table(role not in _CAPTURES, by_content and (len(columns) > 2 or has_complex), has_complex)
            cells = [row.cells[column] if column < len(row.cells) else "" for row in rows]
            if not is_label(name, cells, column, table):
                break
            columns.remove(column)
    return columns


def _by_axis(values: Complex, names: list[str]) -> Complex:
    """Positions as x, y, z, in whatever order the header has them."""
    axes = [found[0].lower() if (found := _AXIS.search(name)) else "" for name in names]
    if not any(axes):
        return values
    if sorted(axes) != ["x", "y", "z"]:
        raise InputError("", f"its header {names!r:.120} must name x, y and z once each, and nothing else")
    return values[:, np.argsort(axes)]


def _require_order(names: list[str]) -> None:
    """Columns are taken as they stand, so a header that numbers them otherwise leaves the elements' order in doubt."""
    numbers = [int(found[1]) for name in names if (found := re.fullmatch(r"\D*(\d{1,9})\D*", name))]
    if len(numbers) == len(names) and numbers != sorted(numbers):
        raise InputError("", f"its header {names!r:.120} is out of order: put the columns in the elements' order")


def _decode(data: bytes) -> str:
    """Numbers are ASCII in every legacy code page, so only a header could be misread, and that does no harm."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeError:
        return data.decode("cp1252", errors="replace")


def _split(text: str) -> tuple[str, list[_Row]]:
    """The delimiter, judged from the last lines of numbers, and the rows that are neither empty nor comments."""
    lines = text.replace("\x1a", "").splitlines()
    numeric = [line for line in lines[-50:] if re.match(r"[\s\"',;|(]*[-+−]?[.,]?\d", line)]
    sample = max(numeric[-2:], key=len, default="")  # the very last may be cut short
    bare = re.sub(r'"[^"]*"', "0", sample).strip()
    delimiter = next((mark for mark in ";\t|," if mark in bare), " ")
    if delimiter == "," and re.fullmatch(r"[^,\s]*\d,\d\S*(\s+[^,\s]*\d,\d\S*)+", bare):
        delimiter = " "
    rows: list[_Row] = []
    for number, line in enumerate(lines, 1):
        comment = line.lstrip().startswith(("#", "%")) and not _SHEET_ERROR.match(line)
        line = line.lstrip("#% ") if comment else line
        if delimiter == " ":  # the spaces in MATLAB's 1 + 2i separate nothing
            line = re.sub(r"(?<=\d)\s+([+-])\s+(?=[\d.])", r"\1", line).strip()
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
        is_header = not _is_data(cells) and not any(_is_data(row.cells) for row in rows[-1:])
        if any(cells) and (not comment or is_header):
            rows.append(_Row(number, cells))
    return delimiter, rows


def _is_data(cells: list[str]) -> bool:
    """Whether at least half of the row is numbers. One bad cell must be an error, and not make the row a header."""
    filled = [cell for cell in cells if cell]
    counts = [str(number) for number in range(len(cells) - 1)]
    if len(cells) > 2 and cells == ["", *counts]:  # the header that pandas writes
        return False
    return bool(filled) and 2 * sum(
        bool(_NUMERIC.fullmatch(cell) or _SHEET_ERROR.match(cell)) for cell in filled
    ) >= len(filled)


def _decimal_comma(cells: list[list[str]]) -> bool:
    marked = [cell for texts in cells for cell in texts if "," in cell or "." in cell]
    comma, point = (next((cell for cell in marked if mark in cell), None) for mark in ",.")
    if comma and point:
        raise InputError(
            "", f"mixes commas and points, as in {comma!r} and {point!r}: save it without thousands separators"
        )
    if comma and all(_GROUPED.fullmatch(cell) for cell in marked):
        raise InputError(
            "", f"{comma!r} may hold a decimal comma or a thousands separator: save it with decimal points"
        )
    return comma is not None


def _number(cell: str, comma: bool, line: int, column: int) -> complex:
    try:
        if re.fullmatch(r"\([\d.,]+\)", cell):  # an accountant's negative, which NumPy never writes
            raise ValueError
        return parse_complex(cell.replace(",", ".") if comma else cell)
    except ValueError:
        cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
        raise InputError("", f"line {line}, column {column + 1}: {cause}") from None


def _paired(values: Complex, header: list[str], pairs: str | None, square: bool) -> Complex:
    real, imaginary = (
        [column for column, name in enumerate(header) if part.search(name)] for part in (_REAL, _IMAGINARY)
    )
    rows, width = values.shape
    if pairs is None and imaginary:
        if len(real) != len(imaginary) or sorted(real + imaginary) != list(range(width)):
            raise InputError("", f"its header {header!r:.120} does not split into re and im columns")
        partner = {_IMAGINARY.sub("", header[column]).lower(): column for column in imaginary}
        stems = [_REAL.sub("", header[column]).lower() for column in real]
        if len(partner) == len(stems) and partner.keys() == set(stems):
            imaginary = [partner[stem] for stem in stems]
        return values[:, real] + 1j * values[:, imaginary]
    if pairs is None and any(map(_POLAR.search, header)):
        raise InputError("", f"its header {header!r:.120} suggests magnitude and phase: convert it to re and im")
    if pairs == "none" or (pairs is None and (width % 2 or (square and rows == width))):
        return values
    if pairs is None or width % 2:
        raise InputError(
            "",
            f"has {width} columns of plain numbers, which may be real or hold re and im: "
            "name them in a header (re0, im0, ...), or give --csv-pairs interleaved, halves or none",
        )
    return (
        values[:, ::2] + 1j * values[:, 1::2]
        if pairs == "interleaved"
        else values[:, : width // 2] + 1j * values[:, width // 2 :]
    )
