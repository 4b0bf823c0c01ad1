"""A scene's signals and limits as the constraints of a `Program`."""

from collections.abc import Iterable

from steadybeam.constraints.nulls import Constraint
from steadybeam.solvers.program import Ceiling, Margin, Program
from steadybeam.specification.types import Scene


def formulate(scene: Scene) -> Program:
    constraints: list[Constraint] = [signal.constraint() for signal in scene.constraints]
    for limit in scene.limits:
        constraints += limit.constraints()
    return extended(Program(scene.objective, (), (), (), scene.start, scene.tolerance), constraints)


def extended(program: Program, constraints: Iterable[Constraint]) -> Program:
    margins, equalities, ceilings = list(program.margins), list(program.equalities), list(program.ceilings)
    for constraint in constraints:
        if isinstance(constraint, Margin):
            margins.append(constraint)
        elif isinstance(constraint, Ceiling):
            ceilings.append(constraint)
        else:
            equalities.append(constraint)
    return Program(program.objective, margins, equalities, ceilings, program.start, program.tolerance)
