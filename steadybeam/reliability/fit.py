"""The whole way from a scene to the weights that leave. Cross-validation repeats exactly this in each fold."""

from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.reliability.radius import choose_radii
from steadybeam.scene import Scene
from steadybeam.weights.hardware.quantise import Quantised, quantise
from steadybeam.weights.solve import Solved, solve_scene


class Fit(NamedTuple):
    continuous: Solved
    quantised: Quantised | None

    @property
    def weights(self) -> Complex:
        return (self.quantised or self.continuous).weights


def fit(scene: Scene) -> tuple[Scene, Fit | None]:
    """The scene with its radii chosen, and its weights unless it is infeasible."""
    scene = choose_radii(scene)
    continuous = solve_scene(scene)
    if continuous is None:
        return scene, None
    return scene, Fit(continuous, scene.lattice and quantise(scene, scene.lattice, continuous))


def attempt(scene: Scene) -> Complex | None:
    """The weights of `fit`, or None however it fails."""
    try:
        _, found = fit(scene)
    except (InfeasibleError, SolverFailedError):
        return None
    return None if found is None else found.weights
