"""Back ends for a `Program`. Numba and CVXPY load on first use."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType

from steadybeam.errors import SolverUnavailableError
from steadybeam.numerics import interruption
from steadybeam.solvers import compilation, equalities
from steadybeam.solvers.program import Answer, Program


def candidates(choice: str, has_cones: bool = True) -> Iterator[str]:
    """The solvers to try, in order. Equalities alone need no kernel."""
    if choice == "auto":
        if not has_cones or compilation.is_ready():
            yield "native"
        if not mosek_problem():
            yield "mosek"
        yield "clarabel"
    elif choice == "mosek" and (problem := mosek_problem()):
        raise SolverUnavailableError(f'{problem}, or use the solver "auto"')
    else:
        yield choice


def solve(program: Program, solver: str) -> Answer:
    interruption.check()
    if not program.margins and not program.ceilings:
        return equalities.solve(program)
    solution: Answer = (
        _load("native").solve(program) if solver == "native" else _load("reference").solve(program, solver)
    )
    return solution


def mosek_problem() -> str | None:
    """Why MOSEK cannot run and how to mend that, or None if it can."""
    try:
        import mosek
    except ImportError:
        return "MOSEK is not installed: install steadybeam's `mosek` extra where the design is solved"
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        return "MOSEK has no valid licence that this user can read: see ~/mosek/mosek.lic or MOSEKLM_LICENSE_FILE"
    return None


@cache
def _load(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")
