"""A receiver's model of fading: polynomials within a symbol, AR(1) from symbol to symbol.

Simon et al., Sections II-B and II-C.
"""

from typing import NamedTuple

import numpy as np

from carriersync import _checks
from carriersync._types import FloatArray
from carriersync.models.fading.link import FadingLink

__all__ = ["BasisExpansion", "basis_expansion"]


class BasisExpansion(NamedTuple):
    """The model of one path of unit power; path l scales both covariances by its power."""

    basis: FloatArray
    """B of (6), shape (N, Nc), with orthonormal columns."""
    covariance: FloatArray
    """R_c at lag 0, (13), shape (Nc, Nc)."""
    transition: FloatArray
    """A of (15)."""
    innovation: FloatArray
    """U of (16). It is nearly singular: never invert it."""


def basis_expansion(link: FadingLink, *, functions: int = 3) -> BasisExpansion:
    """Fit the polynomial basis and the Yule-Walker AR(1) model to a link's Doppler spread.

    The raw powers of time are badly conditioned, so the basis is an orthonormal one of the same
    span; estimates of the gains do not depend on that choice.

    Parameters
    ----------
    link : FadingLink
    functions : int
        Nc, the number of basis functions.

    Examples
    --------
    >>> model = basis_expansion(FadingLink(128, 16, [0], [1], doppler=0.1))
    >>> print((np.trace(model.covariance) / 128).round(5))  # the share of the power it holds
    1.0
    """
    if _checks.count("functions", functions) > link.subcarriers:
        raise ValueError(f"functions ({functions}) exceeds the link's {link.subcarriers} samples")
    times = np.linspace(-1, 1, link.subcarriers)
    basis, triangle = np.linalg.qr(np.polynomial.legendre.legvander(times, functions - 1))
    basis = basis * np.sign(np.diag(triangle))

    # Coefficients of two successive symbols as real mixes of the same unit Gaussians. (15) and
    # (16) are then a least-squares fit, which does not square the condition number and leaves U
    # positive semi-definite even at the lowest speeds.
    mixes = basis.T @ link.doppler_factor(2)
    earlier, later = np.concatenate([mixes.real, mixes.imag], axis=-1)
    transition = np.linalg.lstsq(earlier.T, later.T, rcond=1e-12)[0].T
    surprise = later - transition @ earlier
    return BasisExpansion(basis, earlier @ earlier.T, transition, surprise @ surprise.T)


def jakes_modes(link: FadingLink, blocks: int) -> FloatArray:
    """Return a real G, shape (K, N, M), with orthogonal columns and G G^T equal to (5) at power 1.

    Jakes' process is band-limited, so M is small: modes whose power is lost in rounding are left
    out. Whatever needs the inverse of (45) works on the modes' M independent weights instead.
    """
    factor = link.doppler_factor(blocks).reshape(blocks * link.subcarriers, -1)
    parts = np.concatenate([factor.real, factor.imag], axis=-1)
    shapes, sizes, _ = np.linalg.svd(parts, full_matrices=False)
    modes = (shapes * sizes)[:, sizes > 1e-8 * sizes[0]]
    return np.asarray(modes.reshape(blocks, link.subcarriers, -1))
