"""Blind estimates from OFDM symbols and their cyclic prefixes. Fusco and Tanda, Section 4.

OFDM is orthogonal frequency-division multiplexing. "Blind" means that the data are not known.
`carriersync.models.noncircular` explains the terms "copy" and "mirror image". Both estimators
maximise the likelihood of Gaussian data, so they make no use of a constellation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray, IntArray
from carriersync.estimators.noncircular import fit_check
from carriersync.estimators.search import maximise
from carriersync.models.noncircular import Weights, likelihood_weights
from carriersync.models.units import wrap

# (17) is a sinusoid plus the modulus of another: it has at most two peaks, both broad.
_POINTS = 32


class CarrierEstimate(NamedTuple):
    """Estimates of the carrier's frequency offset and phase."""

    cfo: FloatArray
    """The carrier frequency offset, in subcarrier spacings."""
    phase: FloatArray
    """The carrier phase at the first sample of the prefix, in radians."""


def cyclic_prefix_ml(received: ArrayLike, *, prefix: int, combine: bool = False) -> FloatArray:
    """Estimate the frequency offset from the angle between a cyclic prefix and its copy.

    A symbol of orthogonal frequency-division multiplexing (OFDM) begins with a copy of its own last
    samples. An offset of one subcarrier spacing turns the signal by a full circle between the two,
    so the angle of their correlation measures the offset. This is Fusco and Tanda's (18), which
    they call MLC: the maximum-likelihood (ML) estimator for circular Gaussian data. It needs no
    particular constellation, and works through a multipath channel that is much shorter than the
    prefix. It is unambiguous for offsets within half a subcarrier spacing. The bound for its model,
    with a flat channel, is `noncircular_crb` with ``pseudo_var=0``.

    For one estimate from several symbols, pass ``combine=True``; do not average their estimates.
    A weak symbol's estimate is spread over the whole range, with a mean near zero, yet it counts as
    much as a strong one's. An estimate that noise pushes past +0.5 comes back near -0.5. Both
    draw the average towards zero, however many symbols there are. Adding the correlations before
    the angle is taken weighs each symbol by its strength, and lets the noise cancel.

    Parameters
    ----------
    received : (..., L + N) complex
        The time samples of one symbol in each row: a prefix of L samples, then N more. Cut a
        stream of symbols into rows first, as in the example.
    prefix : int
        The length of the cyclic prefix in samples, L.
    combine : bool
        If true, ``received`` has shape (..., K, L + N), and each set of K symbols gives one
        estimate. They must share one offset, but need not be consecutive or share a channel.
        This is our extension of (18).

    Returns
    -------
    (...) float
        The offset in subcarrier spacings: one for each symbol, or for each set of K.

    Warns
    -----
    ModelMismatchWarning
        If the prefixes match their copies no better than noise would: they have been removed, the
        rows are cut wrongly, or the signal is too weak to measure. To tell this takes 256 prefix
        samples in one estimate, or 64 each in a batch of 16. With fewer, a symbol without its
        prefix looks just like a noisy one, and gives a meaningless estimate without a warning.

    References
    ----------
    tests/oracles/noncircular.py::cyclic_prefix_ml
        (18) as printed, slow and literal, with its sum continued over several symbols.
    notebooks/fusco/derive_likelihood.ipynb
        Where (18) comes from, and why correlations are added.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.3 * np.arange(80) / 64)
    >>> print(cyclic_prefix_ml(tone, prefix=16).round(6))
    0.3

    A stream of 500 consecutive symbols, with an offset of 0.4, in noise twice as strong:

    >>> from carriersync.models import add_noise, apply_offset, ofdm_symbol, psk_symbols
    >>> rng = np.random.default_rng(0)
    >>> sent = ofdm_symbol(psk_symbols((500, 64), order=4, rng=rng), prefix=16).ravel()
    >>> stream = add_noise(apply_offset(sent, 0.4, subcarriers=64), noise_var=2, rng=rng)
    >>> symbols = stream.reshape(-1, 16 + 64)
    >>> print(cyclic_prefix_ml(symbols, prefix=16, combine=True).round(2))
    0.39
    >>> print(cyclic_prefix_ml(symbols, prefix=16).mean().round(2))  # the wrong way
    0.3
    """
    received = fit_check.checked_symbols(received, prefix)
    if _checks.flag("combine", combine) and (received.ndim < 2 or not received.shape[-2]):
        raise ValueError(
            f"with combine, received needs at least one row for a symbol, but has shape "
            f"{received.shape}: cut a stream with stream.reshape(-1, prefix + subcarriers)"
        )
    groups = received if combine else received[..., None, :]
    fit_check.check_prefixes(groups, prefix)
    # vecdot conjugates the prefix, where (18) conjugates the copy and negates the angle.
    correlation = np.vecdot(groups[..., :prefix], groups[..., -prefix:]).sum(axis=-1)
    return np.angle(correlation) / (2 * np.pi)  # type: ignore[no-any-return]


def correlations(
    received: ComplexArray, prefix: int, weights: Weights
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """Return the three weighted sums of products in the likelihood: A, C and D of (10) to (12).

    A pairs the prefix with its copy. C pairs samples that mirror each other about the end of the
    prefix, and D those that do so about the middle of the N samples after it.
    """
    head = received[..., :prefix]  # r(k), for k from 0 to L - 1
    copy = received[..., -prefix:]  # r(k + N)
    mirror = received[..., 2 * prefix : prefix : -1]  # r(2 L - k)
    middle = received[..., 2 * prefix + 1 : -prefix]  # r(2 L + 1) to r(N - 1)
    a = weights.copies * np.vecdot(head, copy)
    c = weights.triples * np.sum(head * mirror, -1) + weights.pairs * received[..., prefix] ** 2
    d = weights.triples * np.sum(copy * mirror, -1)
    d += weights.pairs * np.einsum("...k,...k", middle, middle[..., ::-1])
    return a, c, d


def noncircular_ml(
    received: ArrayLike,
    *,
    prefix: int,
    noise_var: float,
    pseudo_var: complex = 1,
    grid_points: int | None = None,
) -> CarrierEstimate:
    """Estimate the frequency offset and the phase from a symbol whose data are noncircular.

    Data a are noncircular if b = E[a^2] is not zero, as for real symbols such as binary phase-shift
    keying (BPSK). Each time sample of a symbol of orthogonal frequency-division multiplexing (OFDM)
    then resembles the conjugate of another, its mirror image. Their products reveal the carrier's
    phase, and add to what the cyclic prefix says of the offset. The channel must be flat (one
    path). For circular data, or with multipath, use `cyclic_prefix_ml`.

    This is Fusco and Tanda's (16) and (17), which they call MLNC: the maximum-likelihood (ML)
    estimator for noncircular Gaussian data. The paper's formulas assume b = 1. We extend them to
    any b from its likelihood (9), which multiplies the second term of (17) by |b|, and subtracts
    half of b's angle in (16). The estimates are unambiguous for offsets within half a subcarrier
    spacing and phases within pi / 2. The bound for its model is `noncircular_crb` with the same
    settings. For BPSK and a short prefix, `decision_directed` is far more accurate, but slower.

    Parameters
    ----------
    received : (..., L + N) complex
        The time samples of one symbol in each row: a prefix of L samples, then N more. N is even
        and above 2 L. The signal, without the noise, has power 1.
    prefix : int
        The length of the cyclic prefix in samples, L.
    noise_var : float
        The power of the noise in one sample, sigma_n^2: the inverse of the signal-to-noise ratio.
    pseudo_var : complex
        The mean square of the data symbols, b = E[a^2], where E|a|^2 = 1. It is 1 for real data,
        and 0 for circular data such as quadrature phase-shift keying (QPSK). At 0 this likelihood
        does not depend on the phase, which is returned as 0.
    grid_points : int, optional
        If given, the offset is the best of this many evenly spaced ones, from -0.5 up, as in a
        receiver with a plain grid search. By default the search finds the exact maximum.

    Returns
    -------
    CarrierEstimate
        ``cfo`` in subcarrier spacings and ``phase`` in radians, each of shape (...).

    Warns
    -----
    ModelMismatchWarning
        If mirror images show under three quarters of the correlation that the arguments imply, and
        noise cannot account for it. The usual causes are circular data, strong echoes, a symbol
        without its prefix, a wrong ``prefix``, subcarriers in place of time samples, and an
        understated ``noise_var``. Weak echoes go unreported, although they too put a floor under
        the error. With ``pseudo_var`` near 0 there is nothing to check.

    References
    ----------
    tests/oracles/noncircular.py::noncircular_ml
        (10) to (14), (16) and (17) as printed, slow and literal. The library computes the same
        weights in a factored form, which keeps its digits when the noise is weak.
    tests/oracles/noncircular.py::log_likelihood
        The likelihood for any b, from the covariance of the whole symbol.
    notebooks/fusco/derive_likelihood.ipynb
        Where (16) and (17) come from.

    Examples
    --------
    >>> from carriersync.models import apply_offset, ofdm_symbol, psk_symbols
    >>> sent = ofdm_symbol(psk_symbols(64, order=2, rng=np.random.default_rng(0)), prefix=4)
    >>> received = apply_offset(sent, 0.1, subcarriers=64, phase=0.3)
    >>> np.round(noncircular_ml(received, prefix=4, noise_var=0.01), 5)
    array([0.1, 0.3])
    """
    received = fit_check.checked_symbols(received, prefix)
    subcarriers = received.shape[-1] - prefix
    if subcarriers % 2:
        raise ValueError(f"received needs an even length after its prefix, but has {subcarriers}")
    weights = likelihood_weights(subcarriers, prefix, noise_var, pseudo_var)
    symbols = received.reshape(-1, received.shape[-1])
    fit_check.check_mirror_images(symbols[:, prefix:], noise_var, min(abs(pseudo_var), 1))
    a, c, d = correlations(symbols, prefix, weights)

    def likelihood(cfo: FloatArray, rows: IntArray) -> FloatArray:
        """Evaluate (17): the likelihood of an offset, with the phase at its best."""
        rotation = np.exp(-2j * np.pi * cfo)
        from_prefix = (a[rows] * rotation).real
        from_mirror_images = abs(pseudo_var) * abs(c[rows] + d[rows] * rotation)
        return np.asarray(from_prefix + from_mirror_images)

    points = _POINTS if grid_points is None else _checks.count("grid_points", grid_points, least=2)
    grid = np.arange(points) / points - 0.5
    coarse = likelihood(grid, np.arange(len(a))[:, None])
    if grid_points is None:
        cfo = wrap(maximise(likelihood, grid, coarse, periodic=True), period=1)
    else:
        cfo = grid[coarse.argmax(axis=-1)]
    twice_phase = np.angle((c + d * np.exp(-2j * np.pi * cfo)) * np.conj(pseudo_var))
    # Wrapping picks the n of (16) that keeps the phase within pi / 2.
    phase = wrap(twice_phase / 2 - 2 * np.pi * prefix * cfo / subcarriers, period=np.pi)
    if pseudo_var == 0:
        phase = np.zeros_like(cfo)
    batch = received.shape[:-1]
    return CarrierEstimate(cfo.reshape(batch)[()], phase.reshape(batch)[()])
