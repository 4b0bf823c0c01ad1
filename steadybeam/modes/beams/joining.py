"""Beams that may each fail alone, and the result that they make together."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.numerics.checks import format_list
from steadybeam.result import BandStatus, Beam, BeamsResult, Notice, Refusal, Result


def attempt_beam(design: Callable[[int], Result], number: int, elements: int) -> Beam:
    try:
        return Beam(**vars(design(number)))
    except InfeasibleError as error:
        return mute_beam(elements, "infeasible", str(error), error.max_reliability, error.ease_db)
    except SolverFailedError as error:
        return mute_beam(elements, "failed", str(error))


def mute_beam(
    elements: int, status: BandStatus, cause: str, max_reliability: float | None = None, ease_db: float | None = None
) -> Beam:
    weights, error = np.zeros(elements, np.complex128), Refusal(status, cause, max_reliability, ease_db)
    return Beam(weights, 0.0, 0.0, (), None, (), 0.0, None, None, status=status, error=error)


def join_beams(beams: Sequence[Beam], name: Callable[[int], str] = str) -> BeamsResult:
    """Warnings `name` each beam by its index.

    If none can be had, raises the error of the one that needs most easing.
    """
    if len(errors := [beam.error for beam in beams if beam.error]) == len(beams):
        worst = max(errors, key=lambda error: error.ease_db or 0)
        if worst.code == "infeasible":
            raise InfeasibleError(worst.message, worst.max_reliability, worst.ease_db)
        raise SolverFailedError(worst.message)
    return BeamsResult(
        np.array([beam.weights for beam in beams]), tuple(beams), tuple(_summarise_warnings(beams, name))
    )


def _summarise_warnings(beams: Sequence[Beam], name: Callable[[int], str]) -> Iterator[Notice]:
    """One for each code: the first beam's, and which beams have one that reads otherwise."""
    by_code: dict[str, dict[str, int]] = {}
    for number, beam in enumerate(beams):
        failure = (
            [Notice("beam_failed", f"beam {name(number)} has zero weights: {beam.error.message}")] if beam.error else []
        )
        for notice in (*failure, *beam.warnings):
            by_code.setdefault(notice.code, {}).setdefault(notice.message, number)
    for code, messages in by_code.items():
        first, others = next(iter(messages)), sorted(set(list(messages.values())[1:]))
        yield Notice(code, first + (f". See also beams {format_list([*map(name, others)])}" if others else ""))
