"""How an array is turned against the fixed frame."""

import numpy as np
from numpy.typing import ArrayLike

from steadybeam._types import Real
from steadybeam.errors import InputError
from steadybeam.numerics import checks


def build_rotation(attitude_deg: ArrayLike) -> Real:
    """R = Rz(yaw) Ry(pitch) Rx(roll), (3, 3). Its columns are the array's axes in the fixed frame."""
    angles = np.radians(checks.real_array("attitude_deg", attitude_deg)).ravel()
    if len(angles) != 3:
        raise InputError("attitude_deg", f"must be yaw, pitch and roll, not {len(angles)} numbers")
    (cz, cy, cx), (sz, sy, sx) = np.cos(angles), np.sin(angles)
    yaw = np.array([[cz, -sz, 0], [sz, cz, 0], [0, 0, 1]])
    return np.asarray(yaw @ [[cy, 0, sy], [0, 1, 0], [-sy, 0, cy]] @ [[1, 0, 0], [0, cx, -sx], [0, sx, cx]])
