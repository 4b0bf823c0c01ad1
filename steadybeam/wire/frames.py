"""The binary messages of a stream: a frame, and its answer. All is little-endian."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadybeam._types import Complex, Real
from steadybeam.errors import InfeasibleError, InputError, SolverUnavailableError, SteadybeamError
from steadybeam.result import BeamsResult, Notice, Result

DTYPES: dict[str, np.dtype[Any]] = {"complex64": np.dtype("<c8"), "complex128": np.dtype("<c16")}
SEQUENCE, HEAD = struct.Struct("<Q"), struct.Struct("<QII")
ATTITUDE = struct.Struct("<3f")
SUCCESS, INVALID, INFEASIBLE, FAILED, UNAVAILABLE = range(5)
# The warnings behind each flag, from bit 0.
_FLAGGED = (
    "below_target not_guaranteed target_contradicted",
    "self_cancellation",
    "model_exceeded stale_calibration main_beam_source",
    "dead_channel weak_channel noisy_channel disconnected_channel duplicate_channel channel_delay unsteady_channel",
    "diagonal_loading few_snapshots",
    "clipping dc_offset real_snapshots",
    "no_direction mirror_image tiny_aperture huge_aperture",
    "pilot_not_found",
    "shallow_null costly_motion superdirective",
    "quantisation_loss quantised_response",
    "signal_not_seen",
    "sinr_limited",
    "sinr_below_target shared_beam",
    "beam_failed",
)
_BITS = {code: 1 << bit for bit, codes in enumerate(_FLAGGED) for code in codes.split()}
RESTARTED, SKIPPED, _OTHER = 1 << 29, 1 << 30, 1 << 31


@dataclass(frozen=True, eq=False)
class StreamAnswer:
    """Weights (M,) for y = wᴴx, each signal's `predicted` reliability or NaN, and a bit for each kind of warning.

    Separate beams have weights (L, M).
    """

    sequence: int
    weights: Complex
    predicted: Real
    flags: int


def sequence_of(frame: bytes) -> int:
    return int.from_bytes(frame[: SEQUENCE.size], "little")


def attitude_of(frame: bytes) -> tuple[float, ...]:
    return ATTITUDE.unpack_from(frame, SEQUENCE.size)


def values_of(frame: bytes, dtype: str, elements: int, field: str, has_attitude: bool = False) -> Complex:
    head = SEQUENCE.size + ATTITUDE.size * has_attitude
    size, row = len(frame) - head, elements * DTYPES[dtype].itemsize
    if size <= 0 or size % row or (field == "covariance" and size != elements * row):
        shape = f"{elements if field == 'covariance' else 'K'} × {elements}"
        hint = '. For snapshots, set stream.frames to "snapshots"' * (size > 0 and not size % row)
        raise InputError(
            field, f"must be {head} bytes and then {shape} values of {dtype}, but has {len(frame)} bytes{hint}"
        )
    return np.frombuffer(frame, DTYPES[dtype], offset=head).reshape(-1, elements)


def flags_of(warnings: Iterable[Notice]) -> int:
    return sum({_BITS.get(notice.code, _OTHER) for notice in warnings})


def answer(sequence: int, outcome: Result | BeamsResult | SteadybeamError, dtype: str, skipped: bool) -> bytes:
    if isinstance(outcome, SteadybeamError):
        kinds = {InputError: INVALID, InfeasibleError: INFEASIBLE, SolverUnavailableError: UNAVAILABLE}
        status = next((status for kind, status in kinds.items() if isinstance(outcome, kind)), FAILED)
        return HEAD.pack(sequence, status, SKIPPED * skipped)
    reports = outcome.signals if isinstance(outcome, Result) else [next(iter(b.signals), None) for b in outcome.beams]
    predicted = [_rounded_down(report.reliability.predicted if report else 0.0) for report in reports]
    head = HEAD.pack(sequence, SUCCESS, flags_of(outcome.warnings) | SKIPPED * skipped)
    return head + outcome.weights.astype(DTYPES[dtype]).tobytes() + struct.pack(f"<{len(predicted)}f", *predicted)


def _rounded_down(probability: float | None) -> float:
    """Nothing short of certainty may round to 1."""
    return np.nan if probability is None else probability if probability == 1 else min(probability, 1 - 2**-24)


def decode_answer(message: bytes, dtype: str, elements: int, beams: int | None = None) -> StreamAnswer:
    """Of a frame that succeeded."""
    sequence, _, flags = HEAD.unpack_from(message)
    weights = np.frombuffer(message, DTYPES[dtype], elements * (beams or 1), HEAD.size)
    weights = weights.reshape(beams, elements) if beams else weights
    return StreamAnswer(sequence, weights, np.frombuffer(message, "<f4", offset=HEAD.size + weights.nbytes), flags)
