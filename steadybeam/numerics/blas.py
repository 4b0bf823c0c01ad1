"""Inner products and norms straight from BLAS. On a dozen elements NumPy's dispatch costs four times the call."""

from collections.abc import Callable

from scipy.linalg.blas import dznrm2, zdotc

from steadybeam._types import Complex

# aᴴb, for two vectors of one length.
inner: Callable[[Complex, Complex], complex] = zdotc
# The 2-norm of all the entries.
length: Callable[[Complex], float] = dznrm2
