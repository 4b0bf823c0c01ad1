"""Compile or load the native solver and run each path once, so that no job pays for it."""

import fcntl
import sys
from pathlib import Path

import numpy as np

import steadybeam as sb
from steadybeam.solvers import announce_compilation


def warm() -> None:
    calibration = sb.Calibration(0.05 * np.random.default_rng(0).standard_normal((20, 4)))
    # The lock makes one process compile while the others wait for its cache.
    with Path(__file__).open() as lock, announce_compilation(sys.stdout):
        fcntl.flock(lock, fcntl.LOCK_EX)
        sb.design(np.eye(4), [sb.Signal(np.ones(4), uncertainty=sb.Wasserstein(0.01), calibration=calibration)])
    for model in (sb.Nominal(), sb.CES("laplace", variance=0.01), sb.Moment(variance=0.01)):
        sb.design(np.eye(4), [sb.Signal(np.ones(4), uncertainty=model)])


if __name__ == "__main__":
    warm()
