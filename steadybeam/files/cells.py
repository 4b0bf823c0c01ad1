"""Delimited text as rows of cells, and cells as numbers, as MATLAB, NumPy and spreadsheets write them."""

import csv
import json
import re
from itertools import chain
from typing import NamedTuple

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InputError
from steadybeam.wire.arrays import parse_complex

_NUMERIC = re.compile(r"\(?[-+−]?([.,]?\d[\d.,\s()*eEijIJ+−-]*|nan|inf)", re.IGNORECASE)
# What a spreadsheet writes in place of a number: #DIV/0!, #NAME?, #N/A or, beside other cells, ####.
_SHEET_ERROR = re.compile(r"#([^\s,;|]+[!?]|N/?[ADV])(?=[,;|\t]|$)|#{2,}[,;|\t]")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_STARTS_WITH_A_NUMBER = re.compile(r"[\s\"',;|(]*[-+−]?[.,]?\d")
_DECIMAL_COMMAS_BETWEEN_SPACES = re.compile(r"[^,\s]*\d,\d\S*(\s+[^,\s]*\d,\d\S*)+")
_SPACED_SIGN = re.compile(r"(?<=\d)\s+([+-])\s+(?=[\d.])")
# An accountant's negative, which NumPy never writes.
_BRACKETED = re.compile(r"\([\d.,]+\)")
# The characters of cells that Python itself reads as they are meant.
_PLAIN = b"0123456789.eE+-j()\n"


class Row(NamedTuple):
    line: int
    cells: list[str]
    follows_a_blank: bool = False


def split(data: bytes) -> tuple[str, list[Row]]:
    """The delimiter, and the rows that are neither empty nor comments. A comment above the data may be its header."""
    lines = _decode(data).replace("\x1a", "").splitlines()
    delimiter, rows, in_data = _delimiter(lines), list[Row](), False
    for number, line in enumerate(lines, 1):
        comment = line.lstrip().startswith(("#", "%")) and not _SHEET_ERROR.match(line)
        cells = _cells(line.lstrip("#% ") if comment else line, delimiter)
        if any(cells) and not (comment and (in_data or is_data(cells))):
            rows.append(Row(number, cells, number > 1 and not lines[number - 2].strip(f' "{delimiter}')))
            in_data = in_data or is_data(cells)
    return delimiter, rows


def _decode(data: bytes) -> str:
    """Numbers are ASCII in every legacy code page, so only a header could be misread."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeError:
        return data.decode("cp1252", errors="replace")


def _delimiter(lines: list[str]) -> str:
    """Judged from the last lines with numbers, of which the very last may be cut short."""
    numeric = [line for line in lines[-50:] if _STARTS_WITH_A_NUMBER.match(line)]
    numeric = numeric or [line for line in lines[-50:] if re.search(r'[,;|\s]"?-?\d', line)]
    bare = re.sub(r'"[^"]*"', "0", max(numeric[-2:], key=len, default="")).strip()
    delimiter = next((mark for mark in ";\t|," if mark in bare), " ")
    return " " if delimiter == "," and _DECIMAL_COMMAS_BETWEEN_SPACES.fullmatch(bare) else delimiter


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # the spaces in MATLAB's 1 + 2i separate nothing
        line = (_SPACED_SIGN.sub(r"\1", line) if "+ " in line or "- " in line else line).strip()
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    return line.split() if delimiter == " " else list(map(str.strip, line.split(delimiter)))


def is_data(cells: list[str]) -> bool:
    """Whether at least half of the row is numbers. One bad cell must be an error, and not make the row a header."""
    filled = [cell for cell in cells if cell]
    is_pandas_header = len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]
    numbers = sum(bool(_NUMERIC.fullmatch(cell) or _SHEET_ERROR.match(cell)) for cell in filled)
    return bool(filled) and not is_pandas_header and 2 * numbers >= len(filled)


def numbers(rows: list[Row], columns: list[int], delimiter: str) -> tuple[Complex, bool]:
    """These columns' values, and whether any is written as a complex number."""
    width = columns[-1] + 1
    if columns == list(range(columns[0], width)) and all(len(row.cells) >= width for row in rows):
        cells = list(chain.from_iterable(row.cells[columns[0] : width] for row in rows))
    else:
        cells = [row.cells[column] if column < len(row.cells) else "" for row in rows for column in columns]
    text = "\n".join(cells)
    comma = delimiter != "," and "," in text and _is_decimal_comma(cells)
    plain = (
        (text.replace(",", ".") if comma else text)
        .replace("i", "j")
        .replace(" + ", "+")
        .replace(" - ", "-")
        .replace("+-", "-")
    )
    try:
        if (
            plain.encode().translate(None, _PLAIN)
            or ("(" in plain and _BRACKETED.search(plain))
            or re.search(r"(?<![\d.])j", plain)
        ):
            raise ValueError
        values = np.fromiter(map(complex, plain.split("\n")), complex, len(cells))
    except ValueError:
        places = ((row.line, column) for row in rows for column in columns)
        values = np.array([_number(cell, comma, *place) for cell, place in zip(cells, places, strict=True)])
    return values.reshape(len(rows), -1), any(unit in text for unit in "ijIJ")


def _is_decimal_comma(cells: list[str]) -> bool:
    comma, point = (next((cell for cell in cells if mark in cell), None) for mark in ",.")
    if point:
        raise InputError(
            "", f"mixes commas and points, as in {comma!r} and {point!r}: save it without thousands separators"
        )
    if all(_GROUPED.fullmatch(cell) for cell in cells if "," in cell):
        raise InputError(
            "", f"{comma!r} may hold a decimal comma or a thousands separator: save it with decimal points"
        )
    return True


def _number(cell: str, comma: bool, line: int, column: int) -> complex:
    try:
        if _BRACKETED.fullmatch(cell):
            raise ValueError
        return parse_complex(cell.replace(",", ".") if comma else cell)
    except ValueError:
        cause = f"{cell!r:.40} is not a finite number" if cell else "is empty"
        raise InputError("", f"line {line}, column {column + 1}: {cause}") from None
