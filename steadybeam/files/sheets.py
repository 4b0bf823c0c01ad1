"""A sheet of an Excel workbook, as a table of text."""

import csv
import io
from contextlib import closing
from pathlib import Path
from typing import Any

from steadybeam.errors import InputError
from steadybeam.numerics.checks import format_list


def read_sheet(path: Path, name: str) -> bytes:
    """The workbook's only sheet, or the one that is named."""
    written = _read_sheets(path, calculated=False)
    filled = [title for title, rows in written.items() if any(map(any, rows))]
    if name not in filled and (name or len(filled) != 1):
        raise InputError("", f"holds the sheets {format_list(filled)}: say which one, as FILE:NAME")
    rows = _read_sheets(path, calculated=True)[title := name or filled[0]]
    for line, (values, formulas) in enumerate(zip(rows, written[title], strict=True), 1):
        if any(value is None and formula for value, formula in zip(values, formulas, strict=True)):
            cure = "open and save it in a spreadsheet program"
            raise InputError("", f"line {line} has a formula that was never calculated, or gives nothing: {cure}")
    csv.writer(text := io.StringIO(), delimiter="\t").writerows(rows)
    return text.getvalue().encode()


def _read_sheets(path: Path, calculated: bool) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    with closing(openpyxl.load_workbook(path, read_only=True, data_only=calculated)) as book:
        for sheet in book:
            sheet.reset_dimensions()  # the extent that a file states may be stale
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}
