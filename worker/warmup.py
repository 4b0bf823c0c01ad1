"""Load the solvers and run each path once, so that no job pays for it."""

import numpy as np

import steadybeam as sb
from steadybeam.solvers import compilation


def warm(patient: bool = True) -> None:
    """Unless `patient`, a native solver that is not yet compiled is left to a thread."""
    if patient:
        compilation.finish()
    elif compilation.start():
        print(compilation.NOTICE, flush=True)
    calibration = sb.Calibration(0.05 * np.random.default_rng(0).standard_normal((20, 4)))
    for model in (sb.Wasserstein(0.01), sb.Nominal(), sb.CES("laplace", variance=0.01), sb.Moment(variance=0.01)):
        sb.design(np.eye(4), [sb.Signal(np.ones(4), uncertainty=model, calibration=calibration)])


if __name__ == "__main__":
    warm()
