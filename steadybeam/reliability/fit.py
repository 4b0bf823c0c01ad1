"""The whole way from a scene to the weights that leave. Cross-validation repeats exactly this in each fold."""

from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.errors import SolverFailedError
from steadybeam.reliability.radius import choose_radii
from steadybeam.scene import Scene
from steadybeam.weights.hardware.quantise import CodesError, Quantised, quantise
from steadybeam.weights.solve import Solved, solve_scene


class Fit(NamedTuple):
    continuous: Solved
    quantised: Quantised | None

    @property
    def weights(self) -> Complex:
        return (self.quantised or self.continuous).weights


def fit_with_radii(scene: Scene) -> Fit | None:
    """The weights of a scene whose radii are chosen, unless it is infeasible."""
    continuous = solve_scene(scene)
    return continuous and Fit(continuous, scene.lattice and quantise(scene, scene.lattice, continuous))


def attempt(scene: Scene) -> Complex | None:
    """Choose the radii and fit. None however that fails."""
    try:
        found = fit_with_radii(choose_radii(scene))
    except (CodesError, SolverFailedError):
        return None
    return None if found is None else found.weights
