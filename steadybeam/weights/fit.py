"""From a scene to the weights that leave: solved, and quantised if the hardware needs it."""

from typing import NamedTuple

from steadybeam._types import Complex
from steadybeam.specification.types import Scene
from steadybeam.weights.hardware.quantise import Quantised, quantise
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
