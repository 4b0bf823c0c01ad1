"""A complex matrix from a table, by what its header says. Nothing ambiguous is guessed."""

import re

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InputError
from steadybeam.files import cells
from steadybeam.files.arrays import Stored
from steadybeam.files.beam_tables import is_beam_table, read_beam_table
from steadybeam.files.cells import Row
from steadybeam.files.labels import Table, is_complex, is_label, require_rising
from steadybeam.files.positions import read_positions


def _word(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({alternatives})(?![a-z])", re.IGNORECASE)


_REAL, _IMAGINARY = _word("re|real|i"), _word("im|imag|imaginary|q")
_POLAR = _word("mag|magnitude|amp|amplitude|abs|phase|angle|deg|degrees?|rad|dbi?")
_DECIBELS, _DEGREES, _RADIANS, _PHASE = (
    _word("dbi?"),
    _word("deg|degrees?|°"),
    _word("rad|radians?"),
    _word("phase|angle"),
)
_CHANNEL, _SAMPLE = _word("channel|chan|ch|element|antenna|rx"), _word("sample|snapshot|time|n|k|t|index|frame")
_SENSOR = _word("mic|microphone|hydrophone|sensor|port")
_AZIMUTH, _ELEVATION = _word("az|azimuth"), _word("el|elevation")
_UNIT = re.compile(
    r"[(\[]?(|-|[cmuµk]?m|in|ft|λ|wavelengths?|dbi?|deg|degrees?|°|rad|m?v|[muµn]?s)[)\]]?", re.IGNORECASE
)
_NOTES, _AXIS = re.compile(r"notes?|comments?|remarks?|description", re.IGNORECASE), _word("[xyz]")
# Where two words meet, as in gaindB and phaseDeg.
_JOINED = re.compile(r"(?<=[a-z]{3})(?=dB|DB|D[be]|Rad)")
_LOSS, _LINEAR = _word("loss|att|atten|attenuation"), _word("lin|linear|field|re|real")
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average):?", re.IGNORECASE)
# Columns that `steadybeam design` writes beside the weights.
_CODES = ("phase_code", "attenuation_code", "scale_re", "scale_im")
_CAPTURES = ("snapshots", "mismatch", "measured", "validation")
# A table of responses comes as its azimuths and elevations, in degrees, and then the responses.
_BY_DIRECTION = ("element_pattern", "manifold")


def read_table(data: bytes, pairs: str | None, role: str = "snapshots") -> Complex:
    return read_stored(data, pairs, role).read()


def read_stored(data: bytes, pairs: str | None, role: str) -> Stored:
    """`pairs` says how plain numbers hold re and im when no header does. `role` is what the table holds."""
    if role == "pilot_known":
        data = re.sub(rb"(?i)\b(?:(true)|false)\b", lambda word: b"1" if word[1] else b"0", data)
    delimiter, rows = cells.split(data)
    first = next((position for position, row in enumerate(rows) if cells.is_data(row.cells)), None)
    if first is None:
        raise InputError("", "holds no row of numbers")
    first += _numbers_columns(rows[first:], role)
    title = " ".join(cell for row in rows[:first] for cell in row.cells)
    rows, header = rows[first:], _header(rows[:first])
    _require_only_data(rows, role)
    if role == "weights" and is_beam_table(header):
        return Stored.of(read_beam_table(header, rows, delimiter))
    width = max(len(row.cells) for row in rows)
    notes = [column for column, name in enumerate(header) if _NOTES.fullmatch(name)]
    header = ["" if column in notes else name for column, name in enumerate(header)]
    if len(header) < width or any(header[width:]):
        _require_title(header, width)
        header = []
    used = [
        column
        for column in range(width)
        if any(column < len(line) and line[column] for line in (header, *(row.cells for row in rows[:1000])))
    ]
    used += [
        column
        for column in range(width)
        if column not in used and any(row.cells[column:][:1] not in ([], [""]) for row in rows)
    ]
    used = [column for column in used if not (header and column in notes)] or used
    columns = [column for column in range(min(used), max(used) + 1) if not (header and column in notes)]
    keys = _key_columns(header, role, rows)
    columns = _data_columns(
        rows, header if any(header[1:]) else [], [c for c in columns if c not in keys], role, bool(keys)
    )
    values, written_complex = cells.numbers(rows, columns, delimiter)
    names = [header[column] for column in columns] if header else []
    if role == "positions":
        return Stored.of(values) if values.imag.any() else read_positions(values.real, names, title)
    _require_order([name for name in names if not any(part.search(name) for part in (_IMAGINARY, _PHASE))])
    if not written_complex:
        values = _join_pairs(values.real, names, pairs, role)
    if not keys:
        return Stored.of(values)
    by = cells.numbers(rows, sorted(keys), delimiter)[0].real[:, np.argsort(np.argsort(keys))]
    if role in _BY_DIRECTION:
        return Stored.of(np.column_stack([by, *[np.zeros(len(by))] * (2 - len(keys)), values]))
    return Stored.of(_pivot_samples(by, values))


def _require_only_data(rows: list[Row], role: str) -> None:
    """In one column, or in a pilot, an empty line is a missing value. One after every line is only a line ending."""
    if _SUMMARY.fullmatch(rows[-1].cells[0]):
        raise InputError("", f"line {rows[-1].line} is a {rows[-1].cells[0]!r:.20} of the others: remove it")
    late = [row.line for row in rows[1:] if row.follows_a_blank]
    if 0 < len(late) < len(rows) - 1 and (role.startswith("pilot") or all(len(row.cells) == 1 for row in rows)):
        raise InputError("", f"line {late[0] - 1} is empty, which would move all later values: fill or remove it")


def _header(above: list[Row]) -> list[str]:
    """The last row above the data. A row of units joins the names above it."""
    if len(above) > 1 and len(above[-2].cells) == len(above[-1].cells) and all(map(_UNIT.fullmatch, above[-1].cells)):
        return [f"{name} {unit}".strip() for name, unit in zip(above[-2].cells, above[-1].cells, strict=True)]
    return [_JOINED.sub(" ", name) for name in above[-1].cells] if above else []


def _require_title(cells: list[str], width: int) -> None:
    """A row of another width than the data is a title, unless it names axes or parts."""
    names = [name for name in cells if name]
    telling = [
        name for name in names if any(word.match(name) for word in (_REAL, _IMAGINARY, _AXIS)) or _POLAR.search(name)
    ]
    if len(names) > 1 and 2 * len(telling) > len(names):
        raise InputError("", f"its header {names!r:.120} names {len(names)} columns, but its rows have {width}")


def _numbers_columns(rows: list[Row], role: str) -> bool:
    """Whether the first row is a header of 0, 1, 2 and so on, as pandas writes."""
    first = rows[0].cells
    if len(rows) < 2 or role == "positions" or (role == "covariance" and len(rows) == len(first)):
        return False
    counts = any(first == [str(start + column) for column in range(len(first))] for start in (0, 1))
    return counts and (len(first) > 2 or any(map(is_complex, rows[1].cells)))


def _key_columns(header: list[str], role: str, rows: list[Row]) -> list[int]:
    """Those that place each row: its azimuth and elevation, or in a table of one value a row its sample and channel."""

    def named(word: re.Pattern[str]) -> list[int]:
        return [
            c
            for c, name in enumerate(header)
            if word.search(name) and not re.search(r"\d", name) and not _REAL.search(name)
        ]

    if role in _BY_DIRECTION:
        keys = named(_AZIMUTH) + named(_ELEVATION)
        if len(named(_AZIMUTH)) != 1 or len(keys) > 2 or any(_RADIANS.search(header[column]) for column in keys):
            raise InputError("", "needs a header with one column azimuth_deg, and optionally one elevation_deg")
        return keys
    channel = named(_CHANNEL)
    sample = [column for column in named(_SAMPLE) if column not in channel]
    if role not in _CAPTURES or len(channel) != 1:
        return []
    repeats = len({tuple(row.cells[channel[0] :][:1]) for row in rows}) < len(rows) and len(header) <= 3
    return [*sample[:1], *channel] if sample or repeats else []


def _pivot_samples(keys: Real, values: Complex) -> Complex:
    if keys.shape[1] == 1:  # with no column of samples, each channel's rows are in the order of time
        order, counts = np.argsort(keys[:, 0], kind="stable"), np.unique(keys, return_counts=True)[1]
        keys = np.column_stack([np.argsort(order) % counts[0], keys])
    (samples, row), (channels, column) = (np.unique(key, return_inverse=True) for key in keys.T)
    if values.shape[1] != 1 or not len(np.unique(row * len(channels) + column)) == len(samples) * len(channels) == len(
        values
    ):
        raise InputError("", "has a row per sample and channel, so it needs exactly one value for each such pair")
    matrix = np.empty((len(samples), len(channels)), values.dtype)
    matrix[row, column] = values[:, 0]
    return matrix


def _data_columns(rows: list[Row], header: list[str], columns: list[int], role: str, keyed: bool) -> list[int]:
    """The columns without hardware codes, and without the labels at either side."""
    columns = [column for column in columns if not header or header[column].lower() not in _CODES]
    has_complex = any(is_complex(cell) for row in rows[:1000] for cell in row.cells)
    for side in (0, -1):
        while len(columns) > 1:
            column = columns[side]
            name = header[column] if header and (header[column] or all(header[1:])) else None
            if name and any(word.search(name) for word in (_REAL, _IMAGINARY, _POLAR)):
                break
            # Positions rise steadily, and so may a part of one vector or a column of a real covariance.
            is_square = role in ("covariance", "coupling") and len(columns) == len(rows)
            by_content = role not in ("positions", "subarrays") and not is_square and not keyed
            table = Table(
                role not in (*_CAPTURES, "pilot"), by_content and (len(columns) > 2 or has_complex), has_complex
            )
            texts = [row.cells[column] if column < len(row.cells) else "" for row in rows]
            is_name = role == "positions" and (
                _SENSOR.fullmatch(name or "") or all(text[:1].isalpha() for text in texts)
            )
            if is_name:
                require_rising(name, texts)
            elif not is_label(name, texts, column, table):
                break
            columns.remove(column)
    return columns


def _require_order(names: list[str]) -> None:
    """Columns are taken as they stand, so a header that numbers them otherwise leaves the elements' order in doubt."""
    numbers = [int(found[1]) for name in names if (found := re.fullmatch(r"\D*(\d{1,9})\D*", name))]
    if len(numbers) == len(names) and numbers != sorted(numbers):
        raise InputError("", f"its header {names!r:.120} is out of order: put the columns in the elements' order")


def _join_pairs(values: Real, header: list[str], pairs: str | None, role: str) -> Complex:
    """A header that names the parts wins over `pairs`."""
    real, imaginary = (
        [column for column, name in enumerate(header) if part.search(name)] for part in (_REAL, _IMAGINARY)
    )
    rows, width = values.shape
    if imaginary:
        if len(real) != len(imaginary) or sorted(real + imaginary) != list(range(width)):
            raise InputError("", f"its header {header!r:.120} does not split into re and im columns")
        partner = {_IMAGINARY.sub("", header[column]).lower(): column for column in imaginary}
        stems = [_REAL.sub("", header[column]).lower() for column in real]
        if len(partner) == len(stems) and partner.keys() == set(stems):
            imaginary = [partner[stem] for stem in stems]
        return values[:, real] + 1j * values[:, imaginary]
    if any(map(_POLAR.search, header)):
        return _from_polar(values, header)
    if role in ("channel_gains", *_BY_DIRECTION) and pairs in (None, "none") and not all(map(_LINEAR.search, header)):
        cure = "name the units, as in gain_db and phase_deg, or gain_linear"
        raise InputError("", f"its header {header!r:.120} does not say what the numbers are: {cure}")
    is_real = width % 2 or role == "subarrays" or (role in ("covariance", "coupling") and rows == width)
    if pairs == "none" or (pairs is None and is_real):
        return values  # type: ignore[return-value]
    if pairs is None or width % 2:
        raise InputError(
            "",
            f"has {width} columns of plain numbers, which may be real or hold re and im: "
            "name them in a header (re0, im0, ...), or give --csv-pairs interleaved, halves or none",
        )
    return Stored.of(values).join_pairs(pairs).read()


def _from_polar(values: Real, header: list[str]) -> Complex:
    """Each size must be in dB, and each phase in degrees or radians. A lone size has no phase."""
    sizes = [column for column, name in enumerate(header) if _DECIBELS.search(name)]
    phases = [column for column, name in enumerate(header) if _DEGREES.search(name) or _RADIANS.search(name)]
    if sorted(sizes + phases) != list(range(len(header))) or (len(sizes) != len(phases) and (phases or len(sizes) > 1)):
        cure = "name the units, as in gain_db and phase_deg, or convert it to re and im"
        raise InputError("", f"its header {header!r:.120} suggests magnitude and phase: {cure}")
    radians = [1 if _RADIANS.search(header[column]) else np.pi / 180 for column in phases]
    signs = [-1 if _LOSS.search(header[column]) else 1 for column in sizes]
    return np.asarray(
        10 ** (values[:, sizes] * signs / 20) * np.exp(1j * (values[:, phases] * radians if phases else 0))
    )
