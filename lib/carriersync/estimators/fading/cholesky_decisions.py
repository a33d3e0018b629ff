"""Successive decisions on y = H x + noise, where H is a short sum of circulants times diagonals.

Let H = sum_d C(u_d) diag(h_d), where C(u) = W diag(u) W^H is circulant and W is the Fourier
transform. With p_de the first column of C(conj(u_d) u_e), the Gram matrix is

    [H^H H]_nm = sum_d conj(h_d[n]) sum_e p_de[n - m] h_e[m],

which costs O(D^2 N^2) for D terms. Its Cholesky factor is the R of H = QR, and Q^H y is
R^-H H^H y. So x can be decided from the last row up without ever forming H or Q.

Decisions are made in single precision, which is faster. Where one lies so near a boundary
that rounding might have changed it, the whole symbol is decided again in double precision.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray

_Array = NDArray[Any]
"""Of either precision."""

_VECTOR = 8
"""Loops run to a multiple of this length, so that none ends with a slow scalar remainder."""
_ROUNDING = 16 * float(np.finfo(np.float32).eps)
"""Times the condition number, a generous allowance for the error of a single-precision x."""
_LOADING = 1e-12
"""Added to the diagonal in double precision, relative to its largest entry. That is above the
rounding error of the factorisation, so a singular channel still yields decisions."""


def _fill_gram(circulants: _Array, responses: _Array, data: IntArray, out: _Array) -> float:
    """Write the data's part of H^H H column by column, from the diagonal down, as real pairs.

    Returns its largest entry. The sum over e takes three terms at a time.
    """
    terms, _, padded = responses.shape
    total_re, total_im = np.empty(padded, out.dtype), np.empty(padded, out.dtype)
    largest = 0.0
    for column in range(len(data)):
        m = data[column]
        lags = (padded - 1 - m) // _VECTOR * _VECTOR
        for k in range(lags):
            total_re[k] = total_im[k] = 0.0
        for d in range(terms):
            h_re, h_im = responses[d, 0, m:], responses[d, 1, m:]
            for e in range(0, terms, 3):
                p = circulants[d, e : e + 3]
                a_re, a_im = responses[e, 0, m], responses[e, 1, m]
                b_re, b_im = responses[e + 1, 0, m], responses[e + 1, 1, m]
                c_re, c_im = responses[e + 2, 0, m], responses[e + 2, 1, m]
                for k in range(lags):
                    re = p[0, 0, k] * a_re + p[1, 0, k] * b_re + p[2, 0, k] * c_re
                    re = re - p[0, 1, k] * a_im - p[1, 1, k] * b_im - p[2, 1, k] * c_im
                    im = p[0, 0, k] * a_im + p[1, 0, k] * b_im + p[2, 0, k] * c_im
                    im = im + p[0, 1, k] * a_re + p[1, 1, k] * b_re + p[2, 1, k] * c_re
                    total_re[k] += h_re[k] * re + h_im[k] * im
                    total_im[k] += h_re[k] * im - h_im[k] * re
        below = out[column, 2 * column :]
        rows = data[column:]
        for row in range(len(rows)):
            lag = np.uint64(rows[row] - m)
            below[2 * row] = total_re[lag]
            below[2 * row + 1] = total_im[lag]
        largest = max(largest, total_re[0])
    return largest


def _decide(columns: _Array, rotated: _Array, points: ComplexArray, decided: ComplexArray) -> float:
    """Solve R x = Q^H y from the last row up, rounding each x to the nearest point.

    ``rotated`` holds Q^H y, and is overwritten. Returns how near any x came to a boundary.
    """
    margin = np.inf
    for n in range(len(rotated) - 1, -1, -1):
        soft = complex(rotated[n] - np.vdot(columns[n, n + 1 :], rotated[n + 1 :]))
        soft *= 1 / columns[n, n].real
        nearest = second = np.inf
        for point in points:
            distance = (soft - point).real ** 2 + (soft - point).imag ** 2
            second = min(second, max(distance, nearest))
            if distance < nearest:
                nearest = distance
                decided[n] = point
        if not second < np.inf:
            return np.nan
        rotated[n] = decided[n]
        # No boundary is nearer than half the difference between these two distances.
        margin = min(margin, (np.sqrt(second) - np.sqrt(nearest)) / 2)
    return margin


def _compiled_copy(function: Callable[..., float], suffix: str) -> Callable[..., float]:
    """Compile under a name of its own, since a cached kernel must always get the same types."""
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__qualname__}_{suffix}"
    return kernel(copy)


class _Precision:
    """The steps from the terms of H to the decisions, in one floating-point format."""

    def __init__(
        self, real: type[np.floating], complex_: type[np.complexfloating], loading: float
    ) -> None:
        self.real = real
        self.complex = complex_
        self.loading = loading
        self.fill_gram = _compiled_copy(_fill_gram, real.__name__)
        self.decide = _compiled_copy(_decide, real.__name__)
        self.cholesky: Any = get_lapack_funcs("potrf", dtype=complex_)
        self.solve: Any = get_blas_funcs("trsv", dtype=complex_)

    def split(self, values: ComplexArray, shape: tuple[int, ...]) -> _Array:
        """Pad with zeros to ``shape``, with real and imaginary parts on the last axis but one."""
        parts = np.zeros((len(values), *shape[:-1], 2, shape[-1]), dtype=self.real)
        filled = tuple(slice(length) for length in values.shape)
        parts[..., 0, :][filled] = values.real
        parts[..., 1, :][filled] = values.imag
        return parts

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(
        self,
        circulants: ComplexArray,
        responses: ComplexArray,
        matched: ComplexArray,
        data: IntArray,
        points: ComplexArray,
    ) -> tuple[ComplexArray, FloatArray]:
        """Return the decisions, and each symbol's margin over its condition number, or NaN."""
        count, terms, size = responses.shape
        terms += -terms % 3
        circulant_parts = self.split(circulants, (terms, terms, size + _VECTOR))
        response_parts = self.split(responses, (terms, size + _VECTOR))
        rotated = matched.astype(self.complex, order="C")
        # R^-H amplifies an irregular probe about as much as the worst vector. That gives the
        # condition number, which the diagonal of R alone does not show.
        probes = np.tile(np.exp(1j * np.arange(data.size) ** 2).astype(self.complex), (count, 1))
        columns = np.empty((data.size, data.size), dtype=self.complex)
        decided = np.empty(matched.shape, dtype=np.complex128)
        largest = np.empty(count)
        margins = np.full(count, np.nan)
        for row in range(count):
            own = circulant_parts[row % len(circulants)]
            largest[row] = self.fill_gram(own, response_parts[row], data, columns.view(self.real))
            if self.loading:
                columns.flat[:: data.size + 1] += self.loading * largest[row] or 1.0
            factor, failed = self.cholesky(columns.T, lower=True, overwrite_a=True, clean=False)
            if not failed:  # The factor is R^H.
                probes[row] = self.solve(factor, probes[row], lower=True)
                rotated[row] = self.solve(factor, rotated[row], lower=True)
                margins[row] = self.decide(factor.T, rotated[row], points, decided[row])
        conditions = largest * abs(probes).max(axis=-1) ** 2
        # So near the smallest number of the format, digits are lost.
        conditions[largest < np.sqrt(np.finfo(self.real).tiny)] = np.inf
        return decided, margins / conditions


_SINGLE = _Precision(np.float32, np.complex64, loading=0)
_DOUBLE = _Precision(np.float64, np.complex128, loading=_LOADING)


def decide_successively(
    circulants: ComplexArray,
    responses: ComplexArray,
    matched: ComplexArray,
    data: IntArray,
    points: ComplexArray,
) -> ComplexArray:
    """Return the decisions (B, len(data)) for the columns ``data`` of B matrices H.

    ``circulants`` (B or 1, D, D, N) are the p_de, ``responses`` (B, D, N) the h_d, and ``matched``
    is H^H y for those columns.
    """
    decided, safety = _SINGLE(circulants, responses, matched, data, points)
    doubtful = np.flatnonzero(~(safety > _ROUNDING * abs(points).max()))
    if doubtful.size:
        terms = circulants[doubtful % len(circulants)], responses[doubtful]
        decided[doubtful], safety = _DOUBLE(*terms, matched[doubtful], data, points)
        if np.isnan(safety).any():
            raise ValueError("received or its channel is too large or too small to be squared")
    return decided
