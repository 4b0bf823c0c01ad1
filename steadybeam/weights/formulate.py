"""A scene's signals and nulls as the constraints of a `Program`."""

from steadybeam.scene import Scene
from steadybeam.solvers.program import Ceiling, Equality, Margin, Program


def formulate(scene: Scene) -> Program:
    margins, equalities, ceilings = [], [], []
    for signal in scene.constraints:
        constraint = signal.constraint()
        if isinstance(constraint, Margin):
            margins.append(constraint)
        else:
            equalities.append(constraint)
    for limit in scene.limits:
        if limit.level:
            ceilings.append(Ceiling(limit.rows(), limit.level))
        else:
            equalities.append(Equality(limit.rows()[0], 0.0))
    return Program(scene.objective, margins, equalities, ceilings)
