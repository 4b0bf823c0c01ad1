"""Array aliases shared by the library."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


class ArrayForm(NamedTuple):
    """An array's type and its number of axes. Kernels are compiled for it, and results are sent by it."""

    dtype: str
    axes: int


Vector = Annotated[Complex, ArrayForm("complex128", 1)]
Matrix = Annotated[Complex, ArrayForm("complex128", 2)]
Matrices = Annotated[Complex, ArrayForm("complex128", 3)]
MatrixGrid = Annotated[Complex, ArrayForm("complex128", 4)]
RealVector = Annotated[Real, ArrayForm("float64", 1)]
RealMatrix = Annotated[Real, ArrayForm("float64", 2)]
