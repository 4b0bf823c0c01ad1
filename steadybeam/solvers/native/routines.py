"""The BLAS and LAPACK routines that Numba does not wrap, and arrays without reference counts.

The routines are bound by symbol name, because code that holds a raw address cannot be cached.
Matrices are in C order with the upper triangle in use, which Fortran sees as the lower one.
"""

from typing import Any

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from steadybeam._types import Complex, Real
from steadybeam.jit.marks import fast_part

_LOWER, _PLAIN, _TRANSPOSED = b"LNT"
# Up to this many rows a plain loop is done before BLAS has set up its call.
_SMALL = 32
_ONE = np.uint64(1)  # an unsigned index needs no test for wrap-around


def _bind(library: str, name: str, arguments: int) -> Any:
    add_symbol(f"steadybeam_{name}", get_cython_function_address(f"scipy.linalg.cython_{library}", name))
    return numba.types.ExternalFunction(f"steadybeam_{name}", numba.void(*[numba.types.voidptr] * arguments))


_dsyrk, _dtrsv, _zgemv = _bind("blas", "dsyrk", 10), _bind("blas", "dtrsv", 8), _bind("blas", "zgemv", 11)
_zherk, _ztrsv, _dpotrf = _bind("blas", "zherk", 10), _bind("blas", "ztrsv", 8), _bind("lapack", "dpotrf", 5)
_zpotrf = _bind("lapack", "zpotrf", 5)


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _ref(context: Any, value: Any) -> Any:
    """A pointer to a copy of a scalar on the stack, since Fortran takes everything by reference."""

    def build(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slot = numba.core.cgutils.alloca_once_value(builder, arguments[0])
        return builder.bitcast(slot, numba.core.cgutils.voidptr_t)

    return numba.types.voidptr(value), build


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def borrow(context: Any, owner: Any) -> Any:
    """The same tuple of arrays without reference counts, which cost an atomic write per array at every call.

    The caller must `keep` the owner until it has done with the copy.
    """

    def build(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = numba.core.cgutils.unpack_tuple(builder, arguments[0])
        for index, kind in enumerate(owner):
            if isinstance(kind, numba.types.Array):
                array = target.make_array(kind)(target, builder, members[index])
                array.meminfo = array.meminfo.type(None)
                members[index] = array._getvalue()
        return target.make_tuple(builder, owner, members)

    return owner(owner), build


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def keep(context: Any, owner: Any) -> Any:
    """Does nothing, but Numba frees a value only after its last use."""
    return numba.void(owner), lambda target, *_: target.get_dummy_value()


@fast_part
def add_outer(matrix: Real, rows: Real, count: int, factor: float) -> None:
    """matrix += factor · rowsᵀ rows, over the first `count` rows."""
    size = _ref(np.int32(len(matrix)))
    _dsyrk(_ref(np.uint8(_LOWER)), _ref(np.uint8(_PLAIN)), size, _ref(np.int32(count)), _ref(factor), rows.ctypes, size,
           _ref(1.0), matrix.ctypes, size)  # fmt: skip


@fast_part
def gram(rows: Complex, out: Complex) -> None:
    """out = rowsᴴ rows. Fortran forms the transpose, which reads back as this.

    Blocks of rows skip their leading zeros, which for a triangular factor are two thirds of the work.
    """
    width = _ref(np.int32(len(out)))
    out[:] = 0.0
    for first in range(0, len(rows), _SMALL):
        count, zeros = min(_SMALL, len(rows) - first), len(out) - 1
        for row in range(first, first + count):
            for column in range(zeros):
                if rows[row, column] != 0:
                    zeros = column
                    break
        _zherk(_ref(np.uint8(_LOWER)), _ref(np.uint8(_PLAIN)), _ref(np.int32(len(out) - zeros)), _ref(np.int32(count)),
               _ref(1.0), rows[first, zeros:].ctypes, width, _ref(1.0), out[zeros, zeros:].ctypes, width)  # fmt: skip


@fast_part
def factorise(matrix: Real) -> bool:
    """Overwrite the matrix with its Cholesky factor U, where UᵀU = matrix. False if it is not positive definite."""
    size, failed = _ref(np.int32(len(matrix))), np.zeros(1, np.int32)
    _dpotrf(_ref(np.uint8(_LOWER)), size, matrix.ctypes, size, failed.ctypes)
    return bool(failed[0] == 0)


@fast_part
def _substitute_small(factor: Real, vector: Real, forward: bool) -> None:
    size = np.uint64(len(factor))
    for step in range(size):
        if forward:
            value = vector[step] = vector[step] / factor[step, step]
            for j in range(step + _ONE, size):
                vector[j] -= value * factor[step, j]
        else:
            i, total = size - _ONE - step, 0.0
            for j in range(i + _ONE, size):
                total += factor[i, j] * vector[j]
            vector[i] = (vector[i] - total) / factor[i, i]


@fast_part
def _substitute_small_complex(factor: Complex, vector: Real, forward: bool) -> None:
    size = np.uint64(len(factor))
    for step in range(size):
        i = step if forward else size - _ONE - step
        total, over = complex(vector[i + i], vector[i + i + _ONE]), 1 / factor[i, i].real
        if forward:
            for j in range(i):
                total -= factor[j, i].conjugate() * complex(vector[j + j], vector[j + j + _ONE])
        else:
            for j in range(i + _ONE, size):
                total -= factor[i, j] * complex(vector[j + j], vector[j + j + _ONE])
        vector[i + i], vector[i + i + _ONE] = total.real * over, total.imag * over


@fast_part
def substitute(factor: Real, vector: Real, forward: bool) -> None:
    """Overwrite the start of the vector with U⁻ᵀ times it if `forward`, and otherwise with U⁻¹ times it."""
    if len(factor) <= _SMALL:
        _substitute_small(factor, vector, forward)
        return
    size = _ref(np.int32(len(factor)))
    _dtrsv(_ref(np.uint8(_LOWER)), _ref(np.uint8(_PLAIN if forward else _TRANSPOSED)), _ref(np.uint8(_PLAIN)), size,
           factor.ctypes, size, vector.ctypes, _ref(np.int32(1)))  # fmt: skip


@fast_part
def factorise_complex(matrix: Complex) -> bool:
    """As `factorise`, with UᴴU = matrix."""
    size, failed = _ref(np.int32(len(matrix))), np.zeros(1, np.int32)
    _zpotrf(_ref(np.uint8(_LOWER)), size, matrix.ctypes, size, failed.ctypes)
    return bool(failed[0] == 0)


@fast_part
def substitute_complex(factor: Complex, vector: Real, forward: bool) -> None:
    """Overwrite an interleaved vector with U⁻ᴴ times it if `forward`, and otherwise with U⁻¹ times it."""
    if len(factor) <= _SMALL:
        _substitute_small_complex(factor, vector, forward)
        return
    size, sign = _ref(np.int32(len(factor))), -1.0 if forward else 1.0
    for i in range(len(factor)):
        vector[2 * i + 1] *= sign
    _ztrsv(_ref(np.uint8(_LOWER)), _ref(np.uint8(_PLAIN if forward else _TRANSPOSED)), _ref(np.uint8(_PLAIN)), size,
           factor.ctypes, size, vector.ctypes, _ref(np.int32(1)))  # fmt: skip
    for i in range(len(factor)):
        vector[2 * i + 1] *= sign


@fast_part
def inverse_form(root: Complex, vector: Real) -> float:
    """vᴴ (rootᴴ root)⁻¹ v for an upper triangular root and an interleaved v."""
    image = vector.copy()
    substitute_complex(root, image, True)
    return dot(image, image)


@fast_part
def multiply(matrix: Complex, vector: Real, out: Real, transposed: bool) -> None:
    """out = matrix · vector, or matrixᵀ · vector, both interleaved. An empty matrix leaves `out` alone."""
    rows, columns = matrix.shape
    if rows:
        one, width = _ref(np.int32(1)), _ref(np.int32(columns))
        _zgemv(_ref(np.uint8(_PLAIN if transposed else _TRANSPOSED)), width, _ref(np.int32(rows)), _ref(1 + 0j),
               matrix.ctypes, width, vector.ctypes, one, _ref(0j), out.ctypes, one)  # fmt: skip


@fast_part
def dot(left: Real, right: Real) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@fast_part
def add(target: Real, factor: float, source: Real) -> None:
    """target += factor · source, over the length of the source."""
    for i in range(len(source)):
        target[i] += factor * source[i]
