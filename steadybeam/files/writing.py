"""Results as JSON, NumPy, MATLAB or CSV files. A file appears whole or not at all."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson

from steadybeam._types import Real
from steadybeam.errors import InputError, within
from steadybeam.files.arrays import elements_of
from steadybeam.result import BeamsResult, Result, SpaceTimeResult, SubbandResult
from steadybeam.wire.results import decode_result, encode_result

RESULT_FORMATS, BATCH_FORMATS = (".json", ".npy", ".mat", ".csv"), (".jsonl", ".npy", ".mat", ".csv")
SUBBAND_FORMATS = (".json", ".npz", ".mat", ".npy")
_FORMATS = {
    Result: RESULT_FORMATS,
    BeamsResult: RESULT_FORMATS,
    SubbandResult: SUBBAND_FORMATS,
    SpaceTimeResult: SUBBAND_FORMATS,
}


def list_formats(result_type: type) -> Sequence[str]:
    """Any result can be written as JSON."""
    return next((formats for kind, formats in _FORMATS.items() if issubclass(result_type, kind)), (".json",))


def check_destination(output: str | os.PathLike[str], formats: Sequence[str], inputs: Iterable[Path] = ()) -> Path:
    """Check the output path before any work is done."""
    path = Path(output)
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError("output", f"{path} is one of the inputs, and would be overwritten")
    if path.suffix.lower() not in formats:
        raise InputError("output", f"must end in {', '.join(formats)}")
    if not os.access(path.parent, os.W_OK):
        raise InputError("output", f"the folder {path.parent} does not exist or cannot be written")
    return path


@contextmanager
def write_atomically(path: Path) -> Iterator[IO[bytes]]:
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError("output", f"{path}: {error.strerror}") from None
    finally:
        partial.unlink(missing_ok=True)


def save(path: str | os.PathLike[str], result: Any, ports: Sequence[int] | None = None) -> None:
    """Write a result as .json, or its weights and codes as .npy, .mat or .csv. Banks take .npz and not .csv.

    `ports` has the element of each of the capture's channels. A .csv then names each element's port.
    """
    path = check_destination(path, list_formats(type(result)))
    if ports and isinstance(result, Result | BeamsResult):
        with within("array"):
            elements_of(ports, result.weights.shape[-1])
    with write_atomically(path) as file:
        if (suffix := path.suffix.lower()) == ".json":
            file.write(as_json(result))
        elif suffix == ".npy":
            np.save(file, result.weights)
        elif isinstance(result, Result):
            _save_beam(file, suffix, result, ports)
        elif isinstance(result, BeamsResult):
            _save_table(file, suffix, result, ports)
        elif suffix == ".npz":
            np.savez(file, **_collect_arrays(result))
        else:
            _save_mat(file, _collect_arrays(result))


def _save_beam(file: IO[bytes], suffix: str, result: Result, ports: Sequence[int] | None) -> None:
    """As .mat or .csv."""
    weights, hardware = result.weights, result.hardware
    codes = {"phase_codes": hardware.phase_codes, "attenuation_codes": hardware.attenuation_codes} if hardware else {}
    if suffix == ".mat":
        held = [signal.reliability for signal in result.signals]
        numbers = codes | {
            name: tuple(getattr(r, name) for r in held) for name in ("target", "guaranteed", "predicted")
        }
        variables = {name: np.array(values, float) for name, values in numbers.items()}
        scale = {"scale": hardware.scale} if hardware else {}
        _save_mat(file, {"weights": weights, "output_power": result.output_power, **variables, **scale})
        return
    columns: dict[str, Sequence[Any]] = {
        "element": range(len(weights)),
        "re": weights.real.tolist(),
        "im": weights.imag.tolist(),
    }
    columns |= {name.removesuffix("s"): values for name, values in codes.items()}
    if hardware:
        columns |= {"scale_re": [hardware.scale.real] * len(weights), "scale_im": [hardware.scale.imag] * len(weights)}
    if ports:
        columns["port"] = np.argsort(ports).tolist()
    _save_csv(file, list(columns), zip(*columns.values(), strict=True))


def _save_table(file: IO[bytes], suffix: str, result: BeamsResult, ports: Sequence[int] | None) -> None:
    """As .mat, or as .csv with a row for each port of each beam. What a failed beam or a dead port lacks is empty."""
    weights, hertz, codes = (
        result.weights,
        result.frequencies_hz,
        _collect_codes(result.beams, result.weights.shape[-1]),
    )
    if suffix == ".mat":
        variables = {name: values.reshape(*weights.shape[:-1], -1) for name, values in codes.items()}
        variables["succeeded"] = np.reshape([beam.error is None for beam in result.beams], weights.shape[:-1])
        _save_mat(file, {"weights": weights, **variables, **({} if hertz is None else {"frequencies_hz": hertz})})
        return
    table, beam, element = np.indices(weights.reshape(-1, *weights.shape[-2:]).shape).reshape(3, -1)
    columns = {"beam": beam.tolist(), "frequency_hz": [None] * len(beam) if hertz is None else hertz[table].tolist()}
    columns |= {
        "port": (np.argsort(ports)[element] if ports else element).tolist(),
        "re": weights.real.ravel().tolist(),
        "im": weights.imag.ravel().tolist(),
    }
    if codes:
        scales = np.repeat(codes.pop("scale"), weights.shape[-1])
        columns |= {name.removesuffix("s"): _list_codes(values) for name, values in codes.items()}
        columns |= {"scale_re": scales.real.tolist(), "scale_im": scales.imag.tolist()}
    columns["element"] = element.tolist()
    _save_csv(file, list(columns), zip(*columns.values(), strict=True))


def _collect_codes(results: Sequence[Result | None], elements: int) -> dict[str, Any]:
    """Matrices with a row for each result, and NaN where it has no code. Nothing if none has any."""
    found = [result and result.hardware for result in results]
    if not any(found):
        return {}
    codes = {
        name: np.array([getattr(each, name) if each else [None] * elements for each in found], float)
        for name in ("phase_codes", "attenuation_codes")
    }
    return codes | {"scale": np.array([[each.scale if each else 0j] for each in found])}


def _list_codes(codes: Real) -> list[int | None]:
    return [None if np.isnan(code) else int(code) for code in codes.ravel().tolist()]


def _collect_arrays(result: SubbandResult | SpaceTimeResult) -> dict[str, Any]:
    reports = result.bands if isinstance(result, SubbandResult) else result.bins
    arrays = {
        n: value for n, value in vars(result).items() if value is not None and n not in ("bands", "bins", "warnings")
    }
    arrays["succeeded"] = np.array([report.error is None for report in reports])
    if isinstance(result, SpaceTimeResult):
        arrays["detections"] = np.reshape([astuple(found) for found in result.detections], (-1, 4))
        arrays["sinr_loss_db"] = np.reshape([each.sinr_loss_db for each in result.bins], result.threshold.shape)
    return arrays


def as_json(result: object) -> bytes:
    return orjson.dumps(encode_result(result), option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)


def write_batch(path: Path | None, lines: Iterable[bytes]) -> None:
    """Consume the result lines. In a matrix, each design is a row, and one that failed is NaN."""
    if path is None:
        deque(lines, maxlen=0)
        return
    with write_atomically(path) as file:
        if path.suffix.lower() == ".jsonl":
            file.writelines(line + b"\n" for line in lines)
            return
        results = [item["result"] and decode_result(Result, item["result"]) for item in map(orjson.loads, lines)]
        rows = [result.weights if result else None for result in results]
        sizes = {len(row) for row in rows if row is not None} or {0}
        if len(sizes) > 1:
            raise InputError("output", "the designs have different numbers of elements, so write .jsonl")
        missing = np.full(sizes.pop(), complex(np.nan, np.nan))
        matrix = np.array([missing if row is None else row for row in rows])
        codes = _collect_codes(results, len(missing))
        match path.suffix.lower():
            case ".npy":
                np.save(file, matrix)
            case ".mat":
                _save_mat(file, {"weights": matrix, **codes})
            case _:
                header = ["index", *(f"{part}{element}" for element in range(len(missing)) for part in ("re", "im"))]
                cells = [[index, *row.view(float).tolist()] for index, row in enumerate(matrix)]
                for name, values in codes.items():
                    is_scale = name == "scale"
                    header += ["scale_re", "scale_im"] if is_scale else [f"{name[:-1]}{m}" for m in range(len(missing))]
                    for line, row in zip(cells, values, strict=True):
                        line += row.view(float).tolist() if is_scale else _list_codes(row)
                _save_csv(file, header, cells)


def _save_mat(file: IO[bytes], variables: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(file, variables, oned_as="column")


def _save_csv(file: IO[bytes], header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    """Numbers only, at full precision. No user's text goes in, so a spreadsheet finds nothing to run."""
    file.write(",".join(header).encode() + b"\n")
    file.writelines(",".join("" if cell is None else repr(cell) for cell in row).encode() + b"\n" for row in rows)
