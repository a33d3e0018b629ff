"""Successive decisions on y = H x + noise, where H is a short sum of circulants times diagonals.

Let H = sum_d C(u_d) diag(h_d), where C(u) = W diag(u) W^H is circulant and W is the Fourier
transform. With p_de the first column of C(conj(u_d) u_e), the Gram matrix is

    [H^H H]_nm = sum_d conj(h_d[n]) sum_e p_de[n - m] h_e[m],

which costs O(D^2 N^2) for D terms. Its Cholesky factor is the R of H = QR, and Q^H y is
R^-H H^H y. So x can be decided from the last row up without ever forming H or Q.

Decisions are made in single precision, which is faster. Where one lies so near a boundary
that rounding might have changed it, the whole symbol is decided again in double precision. Both
kernels are thus compiled for two types. They always meet them in that order, so two jobs that fill
the cache at once cannot mix them up.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from carriersync import _checks
from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, IntArray

_Array = NDArray[Any]
"""Of either precision."""

_VECTOR = 8
"""Loops run to a multiple of this length, so that none ends with a slow scalar remainder."""
_ROUNDING = 16 * float(np.finfo(np.float32).eps)
"""Times the condition number, a generous allowance for the error of a single-precision x."""
_SMALLEST = float(np.finfo(np.float32).tiny) ** 0.5
"""A Gram matrix below this loses digits in single precision."""
_LOADING = 1e-12
"""Added to the diagonal in double precision, relative to its largest entry. That is above the
rounding error of the factorisation, so a singular channel still yields decisions."""


@kernel
def _fill_gram(circulants: _Array, responses: _Array, data: IntArray, out: _Array) -> float:
    """Write the data's part of H^H H column by column, from the diagonal down.

    Returns its largest entry. The sum over e takes three terms at a time, and zeros fill the rest.
    """
    terms, size = responses.shape
    h = np.zeros((terms + 2, size + _VECTOR), out.dtype)
    p = np.zeros((terms, *h.shape), out.dtype)
    h[:terms, :size], p[:, :terms, :size] = responses, circulants
    total = np.empty_like(h[0])
    for column, m in enumerate(data):
        total[:] = 0
        for d in range(terms):
            later = h[d, m:]
            for e in range(0, terms, 3):
                three, a, b, c = p[d, e : e + 3], h[e, m], h[e + 1, m], h[e + 2, m]
                for lag in range((len(later) - 1) // _VECTOR * _VECTOR):
                    mixed = three[0, lag] * a + three[1, lag] * b + three[2, lag] * c
                    total[lag] += later[lag].conjugate() * mixed
        below, rows = out[column, column:], data[column:]
        for row in range(len(rows)):
            below[row] = total[np.uint64(rows[row] - m)]
    return float(np.diag(out).real.max())


@kernel
def _decide(columns: _Array, rotated: _Array, points: ComplexArray, decided: ComplexArray) -> float:
    """Solve R x = Q^H y from the last row up, rounding each x to the nearest point.

    ``rotated`` holds Q^H y, and is overwritten. Returns how near any x came to a boundary, or
    NaN if a number overflowed.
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
        rotated[n] = decided[n]
        # No boundary is nearer than half the difference between these two distances.
        margin = np.minimum(margin, (np.sqrt(second) - np.sqrt(nearest)) / 2)
    return margin


class Detector:
    """Decides which point of a constellation each of the subcarriers ``data`` carries."""

    def __init__(self, data: IntArray, constellation: ArrayLike) -> None:
        self.data, self.points = data, _checks.samples("constellation", constellation, length=2)
        if self.points.ndim != 1:
            raise ValueError(f"constellation must list points, but has shape {self.points.shape}")
        self.rounding = _ROUNDING * abs(self.points).max()
        # R^-H amplifies an irregular probe about as much as the worst vector. That gives the
        # condition number, which the diagonal of R alone does not show.
        self.probe = np.exp(1j * np.arange(data.size) ** 2)

    @np.errstate(over="ignore", invalid="ignore")
    def __call__(
        self, samples: ComplexArray, shapes: _Array, responses: ComplexArray, known: ComplexArray
    ) -> ComplexArray:
        """Run one detection pass on B symbols, and return ``known`` with the decisions filled in.

        ``samples`` (B, N) are in time, ``shapes`` (B or 1, D, N) are the u_d, and ``responses``
        (B, D, N) the h_d.
        """
        from_pilots = np.fft.ifft(responses * known[:, None], norm="ortho")
        from_data = samples - np.sum(shapes * from_pilots, axis=1)
        spectra = np.fft.fft(shapes.conj() * from_data[:, None], norm="ortho")
        matched = np.sum(responses.conj() * spectra, axis=1)[:, self.data]  # H^H y

        circulants = np.fft.fft(shapes.conj()[:, :, None] * shapes[:, None], norm="forward")
        decided = known.copy()
        for row, symbol in enumerate(decided):
            terms = np.ascontiguousarray(circulants[row % len(shapes)]), responses[row].copy()
            symbol[self.data] = self._decisions(*terms, matched[row])
        return decided

    def _decisions(self, circulants: _Array, responses: _Array, matched: _Array) -> ComplexArray:
        """Decide one symbol from its p_de, h_d and H^H y, in double precision if need be."""
        size = self.data.size
        decided = np.empty(size, np.complex128)
        for precision in (np.complex64, np.complex128):
            columns = np.empty((size, size), precision)
            largest = _fill_gram(circulants, responses, self.data, columns)
            if precision is np.complex128:
                columns.flat[:: size + 1] += _LOADING * largest or 1.0
            cholesky: Any = get_lapack_funcs("potrf", dtype=precision)
            solve: Any = get_blas_funcs("trsv", dtype=precision)
            factor, failed = cholesky(columns.T, lower=True, overwrite_a=True, clean=False)  # R^H
            margin = _decide(factor.T, solve(factor, matched, lower=True), self.points, decided)
            condition = largest * abs(solve(factor, self.probe, lower=True)).max() ** 2
            if not failed and largest > _SMALLEST and margin > self.rounding * condition:
                return decided
        if failed or np.isnan([margin, condition]).any():
            raise ValueError("received or its channel is too large or too small to be squared")
        return decided
