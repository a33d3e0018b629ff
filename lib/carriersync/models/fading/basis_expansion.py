"""A receiver's model of fading: polynomials within a symbol, a recursion between symbols.

Simon et al., Sections II-B and II-C. A path's gain over one symbol is B c, where the columns of B
are polynomials in time. The coefficients follow a first-order autoregression, AR(1):
c_k = A c_{k-1} + u_k.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from carriersync import _checks
from carriersync._types import FloatArray
from carriersync.models.fading.link import FadingLink, check_doppler


class BasisExpansion(NamedTuple):
    """The model of one path of unit power; path l scales both covariances by its power."""

    basis: FloatArray
    """The polynomials at each time sample, as orthonormal columns: B of (6), of shape (N, Nc)."""
    covariance: FloatArray
    """The covariance of one symbol's coefficients: R_c of (13), of shape (Nc, Nc)."""
    transition: FloatArray
    """The matrix that predicts a symbol's coefficients from those of the one before: A of (15)."""
    innovation: FloatArray
    """The covariance of that prediction's error: U of (16). Nearly singular: never invert it."""


def basis_expansion(link: FadingLink, *, functions: int = 3) -> BasisExpansion:
    """Fit a polynomial basis and a first-order autoregression to a link's Doppler spread.

    Simon et al., (6), (13), (15) and (16). Within a symbol, a path's gain is a sum of polynomials.
    Their coefficients are predicted from those of the symbol before, by the Yule-Walker equations.

    The raw powers of time are badly conditioned, so the basis is an orthonormal one of the same
    span; estimates of the gains do not depend on that choice.

    Parameters
    ----------
    link : FadingLink
        Its Doppler frequency and the lengths of its symbols and prefix are used.
    functions : int
        How many polynomials describe a path's gain within one symbol; Nc.

    Warns
    -----
    ModelMismatchWarning
        If the link's ``doppler`` exceeds 3, as a frequency in hertz would, or half of
        ``functions``, where the polynomials miss much of the channel's power.

    Examples
    --------
    >>> model = basis_expansion(FadingLink(128, 16, [0], [1], doppler=0.1))
    >>> print((np.trace(model.covariance) / 128).round(5))  # the share of the power it holds
    1.0
    """
    if _checks.count("functions", functions) > link.subcarriers:
        raise ValueError(f"functions ({functions}) exceeds the link's {link.subcarriers} samples")
    check_doppler(link, min(functions / 2, 3))
    model = _fit(link.subcarriers, link.prefix, link.doppler, int(functions))
    return BasisExpansion._make(part.copy() for part in model)


@lru_cache(maxsize=256)
def _fit(size: int, prefix: int, doppler: float, functions: int) -> BasisExpansion:
    """Fit the model. It is the same for any paths, and every call of a receiver asks for it."""
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), functions - 1)
    basis, triangle = np.linalg.qr(polynomials)
    basis *= np.sign(np.diag(triangle))
    link = FadingLink(size, prefix, [0], [1], doppler)
    # Write two successive symbols' coefficients as real sums of the same unit Gaussians. (15) and
    # (16) are then a least-squares fit, which does not square the condition number and leaves U
    # positive semi-definite even at the lowest speeds.
    loadings = basis.T @ link.doppler_factor(2)
    earlier, later = np.concatenate([loadings.real, loadings.imag], axis=-1)
    transition = np.linalg.lstsq(earlier.T, later.T, rcond=1e-12)[0].T
    errors = later - transition @ earlier
    return BasisExpansion(basis, earlier @ earlier.T, transition, errors @ errors.T)


def jakes_modes(link: FadingLink, blocks: int) -> FloatArray:
    """Return a real G, shape (K, N, M), with orthogonal columns and G G^T equal to (5) at power 1.

    Jakes' process is band-limited, so M is small: modes whose power is lost in rounding are left
    out. Whatever needs the inverse of (45) works on the modes' M independent weights instead.
    """
    factor = link.doppler_factor(blocks).reshape(blocks * link.subcarriers, -1)
    parts = np.concatenate([factor.real, factor.imag], axis=-1)
    shapes, singular_values, _ = np.linalg.svd(parts, full_matrices=False)
    modes = (shapes * singular_values)[:, singular_values > 1e-8 * singular_values[0]]
    return np.asarray(modes.reshape(blocks, link.subcarriers, -1))
