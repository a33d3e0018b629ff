"""Successive decisions on y = H x + noise, where H is a short sum of circulants times diagonals.

Let H = sum_d C(u_d) diag(h_d), where C(u) = W diag(u) W^H is circulant and W is the Fourier
transform. With p_de the first column of C(conj(u_d) u_e), the Gram matrix is

    [H^H H]_nm = sum_d conj(h_d[n]) sum_e p_de[n - m] h_e[m],

which costs O(D^2 N^2) for D terms. Its Cholesky factor is the R of H = QR, and Q^H y is
R^-H H^H y. So x can be decided from the last row up without ever forming H or Q.

The factor is found without square roots, as U with H^H H = U diag(U)^-1 U^H. LAPACK spends most of
its time on matrices this small in copying and in calls, so the factorisation is written out here.
The matrix is held in *tiles* of 16 rows, shape (tiles, columns, 2, 16), with real and imaginary
parts apart, so that each column of a tile fills two vector registers.

Decisions are made in single precision, which is faster. Where one lies so near a boundary
that rounding might have changed it, the whole symbol is decided again in double precision.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from carriersync._numerics.compiled import kernel
from carriersync._types import ComplexArray, FloatArray, IntArray

_Function = TypeVar("_Function")
_Array = NDArray[Any]
"""Of either precision."""

_TILE = 16
"""The rows of a tile. Loops run to a multiple of it, so that none ends with a slow remainder."""
_ROWS = np.uint64(_TILE)
"""Unsigned indices spare the test for negative ones."""
_PANEL = 4
"""So many columns are updated at once. They must divide a tile's rows."""
_ROUNDING = 16 * float(np.finfo(np.float32).eps)
"""Times the condition number, a generous allowance for the error of a single-precision x."""
_SMALLEST = float(np.finfo(np.float32).tiny) ** 0.5
"""In a Gram matrix with no larger entry, single precision loses digits."""
_LOADING = 1e-12
"""Added to the diagonal in double precision, relative to its largest entry. That is above the
rounding error of the factorisation, so a singular channel still yields decisions."""
_part: Callable[[_Function], _Function] = register_jitable(
    error_model="numpy", fastmath={"contract"}
)
"""Compiles a function into each kernel that calls it, and so in either precision."""


def _subtraction(width: int) -> Any:
    """Make ``subtract(tile, weights, column, start)``, for use in a kernel.

    For each j below ``width``, it takes from the tile's column ``column + j`` the sum of columns k
    from ``start`` to ``column - 1``, each times the weight (k, j). numba does not keep such sums in
    vector registers, so the loop is given to its compiler directly.

    A complex product takes three real ones:
    (a + jb)(c + jd) = ac - bd + j((a + b)(c + d) - ac - bd).
    So ``weights[k, j]`` holds c, d and c + d.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        column, start = arguments[2:]
        tile, weights = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1)
        )
        vector = ir.VectorType(context.get_value_type(signature.args[0].dtype), _TILE)
        lanes = ir.VectorType(ir.IntType(32), _TILE)(None)

        def at(array: Any, kind: Any, index: Any, stride: int, offset: int) -> Any:
            place = builder.add(builder.mul(index, index.type(stride)), index.type(offset))
            return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [place])

        def spread(k: Any, offset: int) -> Any:
            value = builder.load(at(weights, vector.element, k, 3 * _PANEL, offset))
            first = builder.insert_element(vector(None), value, lanes.type.element(0))
            return builder.shuffle_vector(first, first, lanes)

        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(3 * width)]
        with cgutils.for_range(builder, column, start=start) as loop:
            parts = [builder.load(at(tile, vector, loop.index, 2, i), align=1) for i in (0, 1)]
            parts.append(builder.fadd(*parts))
            for i, total in enumerate(sums):
                product = builder.fmul(parts[i % 3], spread(loop.index, i), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for j in range(width):
            ac, bd, both = map(builder.load, sums[3 * j : 3 * j + 3])
            changes = builder.fsub(ac, bd), builder.fsub(both, builder.fadd(ac, bd))
            for i, change in enumerate(changes):
                target = at(tile, vector, column, 2, 2 * j + i)
                builder.store(builder.fsub(builder.load(target, align=1), change), target, align=1)

    def subtract(typing: Any, tile: Any, weights: Any, column: Any, start: Any) -> Any:
        return types.void(tile, weights, types.intp, types.intp), generate

    return intrinsic(subtract)


_subtract_panel, _subtract_column = _subtraction(_PANEL), _subtraction(1)


@_part
def _fill_gram(p: _Array, h: _Array, data: IntArray, out: _Array) -> float:
    """Write the data's part of H^H H into tiles, column by column, from the diagonal down.

    Returns its largest entry. The sum over e takes three terms at a time. Slices of p and h would
    cost more than the sums at these lengths, so they are indexed in full.
    """
    terms, _, padded = h.shape
    total_re, total_im = np.empty(padded, out.dtype), np.empty(padded, out.dtype)
    largest = 0.0
    for column in range(len(data)):
        m = data[column]
        lags = np.uint64((padded - 1 - m) // _TILE * _TILE)
        for k in range(lags):
            total_re[k] = total_im[k] = 0.0
        for d in range(terms):
            for e in range(0, terms, 3):
                a_re, a_im = h[e, 0, m], h[e, 1, m]
                b_re, b_im = h[e + 1, 0, m], h[e + 1, 1, m]
                c_re, c_im = h[e + 2, 0, m], h[e + 2, 1, m]
                for k in range(lags):
                    x, y, z = p[d, e, 0, k], p[d, e + 1, 0, k], p[d, e + 2, 0, k]
                    u, v, w = p[d, e, 1, k], p[d, e + 1, 1, k], p[d, e + 2, 1, k]
                    re = x * a_re + y * b_re + z * c_re - u * a_im - v * b_im - w * c_im
                    im = x * a_im + y * b_im + z * c_im + u * a_re + v * b_re + w * c_re
                    h_re, h_im = h[d, 0, np.uint64(m) + k], h[d, 1, np.uint64(m) + k]
                    total_re[k] = total_re[k] + h_re * re + h_im * im
                    total_im[k] = total_im[k] + h_re * im - h_im * re
        for row in range(np.uint64(column), np.uint64(len(data))):
            lag, tile, lane = np.uint64(data[row] - m), row // _ROWS, row % _ROWS
            out[tile, column, 0, lane] = total_re[lag]
            out[tile, column, 1, lane] = total_im[lag]
        largest = max(largest, total_re[0])
    return largest


@_part
def _factor(tiles: _Array, inverses: _Array, loading: float) -> bool:
    """Overwrite the tiles by U, and write the inverses of its diagonal. Return if all are positive.

    A further row conj(b) below the matrix becomes conj(z), where the solution of H^H H x = b is
    that of U^H x = z.
    """
    weights = np.empty((len(inverses), _PANEL, 3), tiles.dtype)
    for column in range(len(inverses)):
        top, first = column // _TILE, column - column % _PANEL
        # A panel's first column takes in all earlier panels, for all its columns at once.
        start, width = (0, _PANEL) if column == first else (first, 1)
        own, lane = tiles[top], np.uint64(column % _TILE)
        for k in range(np.uint64(start), np.uint64(column)):
            for j in range(np.uint64(width)):
                re, im = own[k, 0, lane + j] * inverses[k], -own[k, 1, lane + j] * inverses[k]
                weights[k, j, 0], weights[k, j, 1], weights[k, j, 2] = re, im, re + im
        for tile in range(top, len(tiles)):
            if column == first:
                _subtract_panel(tiles[tile], weights, column, start)
            else:
                _subtract_column(tiles[tile], weights, column, start)
        pivot = own[column, 0, lane] + loading
        if not 0 < pivot < np.inf:
            return False
        inverses[column] = 1 / pivot
    return True


@_part
def _decide(tiles: _Array, inverses: _Array, points: ComplexArray, decided: ComplexArray) -> float:
    """Solve U^H x = z from the last row up, rounding each x to the nearest point.

    conj(z) is the row below U. Returns how near any x came to a boundary.
    """
    margin, size = np.inf, len(decided)
    left = np.empty((size, 2), tiles.dtype)
    for k in range(size):
        for part in range(2):
            left[k, part] = tiles[size // _TILE, k, part, size % _TILE]
    for n in range(size - 1, -1, -1):
        soft = complex(left[n, 0], -left[n, 1]) * inverses[n]
        nearest = second = np.inf
        for point in points:
            distance = (soft - point).real ** 2 + (soft - point).imag ** 2
            second = min(second, max(distance, nearest))
            if distance < nearest:
                nearest = distance
                decided[n] = point
        if not second < np.inf:
            return np.nan
        re, im = tiles.dtype.type(decided[n].real), tiles.dtype.type(decided[n].imag)
        row = tiles[n // _TILE, :, :, n % _TILE]
        for k in range(n):
            u_re, u_im = row[k, 0], row[k, 1]
            left[k, 0] -= u_re * re + u_im * im
            left[k, 1] -= u_im * re - u_re * im
        # No boundary is nearer than half the difference between these two distances.
        margin = min(margin, (np.sqrt(second) - np.sqrt(nearest)) / 2)
    return margin


def _decide_all(
    circulants: _Array,
    responses: _Array,
    sides: _Array,
    data: IntArray,
    points: ComplexArray,
    loading: float,
    tiles: _Array,
    decided: ComplexArray,
    safety: FloatArray,
) -> None:
    """Write the decisions, and each symbol's margin over its condition number if it has one.

    ``sides`` (B, 2, len(data)) are the conjugates of H^H y and of the probe.
    """
    size = len(data)
    inverses = np.empty(size, tiles.dtype)
    probe = tiles[(size + 1) // _TILE, :, :, (size + 1) % _TILE]
    for row in range(len(sides)):
        largest = _fill_gram(circulants[row % len(circulants)], responses[row], data, tiles)
        for i in range(2):
            below = tiles[(size + i) // _TILE, :, :, (size + i) % _TILE]
            for k in range(size):
                below[k, 0], below[k, 1] = sides[row, i, k].real, sides[row, i, k].imag
        if _factor(tiles, inverses, loading * largest if largest or not loading else 1.0):
            margin, gain = _decide(tiles, inverses, points, decided[row]), 0.0
            for k in range(size):
                gain = max(gain, (probe[k, 0] ** 2 + probe[k, 1] ** 2) * inverses[k])
            safety[row] = margin / (largest * gain) if largest > _SMALLEST else margin * 0


def _in_precision(
    real: type[np.floating], loading: float
) -> Callable[..., tuple[ComplexArray, FloatArray]]:
    """Return `decide_successively` in one floating-point format, with each symbol's safety."""
    # A name of its own, since a cached kernel must always get the same types.
    copy = FunctionType(_decide_all.__code__, _decide_all.__globals__)
    copy.__qualname__ = f"_decide_all_{real.__name__}"
    compiled = kernel(copy)

    @np.errstate(over="ignore")
    def split(values: ComplexArray) -> _Array:
        """Pad the terms and the lags with zeros, and put real and imaginary parts apart."""
        count, *terms, size = values.shape
        parts = np.zeros((count, *(d + -d % 3 for d in terms), 2, size + _TILE), dtype=real)
        filled = tuple(slice(length) for length in values.shape)
        parts[..., 0, :][filled] = values.real
        parts[..., 1, :][filled] = values.imag
        return parts

    def decide(
        circulants: ComplexArray,
        responses: ComplexArray,
        matched: ComplexArray,
        data: IntArray,
        points: ComplexArray,
    ) -> tuple[ComplexArray, FloatArray]:
        # R^-H amplifies an irregular probe about as much as the worst vector. That gives the
        # condition number, which the diagonal of R alone does not show.
        sides = np.empty((len(matched), 2, data.size), np.complex128)
        sides[:, 0], sides[:, 1] = matched.conj(), np.exp(-1j * np.arange(data.size) ** 2)
        tiles = np.zeros(((data.size + 1) // _TILE + 1, data.size + _PANEL, 2, _TILE), real)
        found = np.empty(matched.shape, np.complex128), np.full(len(matched), np.nan)
        compiled(split(circulants), split(responses), sides, data, points, loading, tiles, *found)
        return found

    return decide


_SINGLE, _DOUBLE = _in_precision(np.float32, 0.0), _in_precision(np.float64, _LOADING)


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
