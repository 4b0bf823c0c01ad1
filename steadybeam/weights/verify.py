"""The last word on any weights: each constraint, worked out in NumPy from the models and not from the program."""

from collections.abc import Sequence

from steadybeam._types import Complex
from steadybeam.constraints.nulls import Breach, Limit
from steadybeam.errors import SolverFailedError
from steadybeam.models.nominal import NominalModel
from steadybeam.weights.problem import Problem

# The share by which an equality may miss.
_EQUALITY_SLACK = 1e-6


def verify_gains(problem: Problem, weights: Complex) -> Complex:
    """Scale a solver's weights so that no margin falls short even by rounding. Refuse them if that is not enough."""
    scale, equalities = 1.0, []
    for signal in problem.constraints:
        response = signal.response(weights)
        if isinstance(signal.model, NominalModel):
            equalities.append((signal, response))
            continue
        kept = response.real * (1 - 1e-13) - signal.model.deviation(weights, signal.target)
        if not kept >= signal.gain * (1 - 1e-4 - 10 * problem.tolerance):
            raise SolverFailedError(f"the solver's weights break the gain constraint of {signal.label}")
        scale = max(scale, signal.gain / kept)
    weights = weights * scale
    for signal, response in equalities:
        if not abs(response * scale - signal.gain) <= _EQUALITY_SLACK * signal.gain:
            raise SolverFailedError(f"the solver's weights miss the wanted response of {signal.label}")
    return weights


def find_breaches(limits: Sequence[Limit], weights: Complex) -> dict[str, Breach]:
    """The limits that the weights exceed, by their labels."""
    return {limit.label: breach for limit in limits if (breach := limit.breach(weights))}
