"""Per-band MVDR, plain and loaded, as a user would write it."""

import numpy as np

from steadybeam._types import Complex


def mvdr(covariances: Complex, steering: Complex, load: float) -> Complex:
    """Weights (F, M). The loading is `load` times each band's smallest eigenvalue, which stands for its noise."""
    noise = np.linalg.eigvalsh(covariances)[:, :1, None]
    solved = np.linalg.solve(covariances + load * noise * np.eye(steering.shape[1]), steering[..., None])[..., 0]
    return np.asarray(solved / np.vecdot(steering, solved)[:, None])


LOADS = {"MVDR": 0.0, "loaded MVDR": 10.0}
