"""Bounds on an offset and a fast-fading channel from known symbols. Simon et al., Section IV."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.fading.basis_expansion import jakes_modes
from carriersync.models.fading.link import FadingLink, checked_symbols


class FadingBound(NamedTuple):
    """Lower bounds on two mean squared errors, in the model of `fading_hcrb`."""

    cfo: FloatArray
    """On the carrier frequency offset, in subcarrier spacings squared; (27)."""
    gains: FloatArray
    """On a path's gain, averaged over symbols, time samples and paths; (28)."""


def _signals(symbols: ArrayLike, link: FadingLink, noise_var: float) -> ComplexArray:
    """Return each path's signal at its mean power, over sigma; shape (..., K, N, L)."""
    symbols = checked_symbols("symbols", symbols, link, axes=2)
    if not symbols.any(axis=(-2, -1)).all():
        raise ValueError("symbols must not be all zero: they would say nothing of the offset")
    scale = np.sqrt(np.array(link.powers) / _checks.positive("noise_var", noise_var))
    return np.asarray(link.path_signals(symbols) * scale)


def _regressor(signals: ComplexArray, modes: FloatArray) -> ComplexArray:
    """Return Z (K N, L M) of one frame: its samples are Z times white weights."""
    columns = signals[..., None] * modes[..., None, :]
    return columns.reshape(-1, columns.shape[-2] * columns.shape[-1])


def fading_hcrb(symbols: ArrayLike, link: FadingLink, *, noise_var: float) -> FadingBound:
    """Return the hybrid Cramér-Rao bound on the offset and on the paths' gains.

    Simon et al., (27) to (29). "Hybrid" means that the offset is fixed and the gains are random.
    The gains' covariance R_alpha is singular to rounding, so it is factored as G G^H and (29) is
    evaluated as G (I + G^H J G)^-1 G^H, which is the same matrix but needs no inverse of R_alpha.

    The model has Gaussian gains with Jakes' spectrum, known delays and powers, white Gaussian noise
    and no use of the prefixes. Errors are averaged over the channels. Neither bound depends on the
    offset, and each takes the other unknown as given:

    - The gains' bound is their least error if the offset is known, so it holds for any estimator,
      biased or not. `em_acquire`, which must find the offset, comes close in the paper's
      experiment, but stays about 4 dB above it on one still path, even in weak noise.
    - The offset's bound holds for unbiased estimates. It uses the mean information of a receiver
      that knows the channel. For a long signal of even power it is about 6 dB too low even on one
      still path, so compare an estimated offset with `fading_crb`.

    Parameters
    ----------
    symbols : (..., K, N) complex
        What the N subcarriers of K known symbols carry, not their time samples; x of (1).
    link : FadingLink
        The channel's delays, mean powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, for a channel of mean power 1; sigma^2.

    Returns
    -------
    FadingBound
        ``cfo`` and ``gains``, each of shape (...).

    Warns
    -----
    ModelMismatchWarning
        If the link's ``doppler`` exceeds 3, as a frequency in hertz would.

    References
    ----------
    tests/oracles/fading/acquisition.py::hcrb
        (28), (29) and (44) with dense matrices.
    notebooks/simon/derive_bounds.ipynb
        Where (29) comes from, and its factored form.

    Examples
    --------
    >>> still = FadingLink(4, 0, delays=[0], powers=[1], doppler=0)
    >>> print(fading_hcrb([[2, 0, 0, 0]], still, noise_var=1).gains.round(6))  # 1 / (1 + 4)
    0.2
    """
    signals = _signals(symbols, link, noise_var)
    blocks = signals.shape[-3]
    # (44): J' is diagonal in time, so of R_alpha only the paths' powers count.
    power = np.vecdot(signals, signals).real
    information = 2 * np.sum(power * link.offset_ramp(blocks) ** 2, axis=(-2, -1))

    modes = jakes_modes(link, blocks)
    shares = np.outer(link.powers, np.mean(modes**2, axis=(0, 1))).ravel() / link.paths
    gains = np.empty(signals.shape[:-3])
    for index in np.ndindex(gains.shape):
        regressor = _regressor(signals[index], modes)
        posterior = np.linalg.inv(np.eye(len(shares)) + regressor.conj().T @ regressor)
        gains[index] = shares @ posterior.diagonal().real  # G's columns are orthogonal
    with np.errstate(divide="ignore"):
        return FadingBound(1 / information, gains[()])


def fading_crb(symbols: ArrayLike, link: FadingLink, *, noise_var: float) -> FloatArray:
    """Return the Cramér-Rao bound on the offset alone, with the channel integrated out.

    The samples are Gaussian with mean zero, and the offset only rotates their covariance. The bound
    is then given by the Slepian-Bangs formula, a trace, which the code sums over the covariance's
    eigenvectors. It is never below the offset's bound in `fading_hcrb`, and does not depend on the
    offset. It is infinite if the symbols say nothing of the offset. Simon et al. do not give it.

    It is for the model of `fading_hcrb`, and for estimates that are unbiased on average over the
    noise and the channels. One that is clipped to a known range can lie below it at that range's
    edge. Deep fades can keep even the likelihood's peak several decibels above it.

    Parameters
    ----------
    symbols : (..., K, N) complex
        What the N subcarriers of K known symbols carry, not their time samples; x of (1).
    link : FadingLink
        The channel's delays, mean powers and Doppler frequency.
    noise_var : float
        The power of the noise on one subcarrier, for a channel of mean power 1; sigma^2.

    Returns
    -------
    (...) float
        The variance in subcarrier spacings squared.

    Warns
    -----
    ModelMismatchWarning
        If the link's ``doppler`` exceeds 3, as a frequency in hertz would.

    References
    ----------
    tests/oracles/fading/acquisition.py::crb
        The Slepian-Bangs formula with dense matrices.
    notebooks/beyond/derive_fading_crb.ipynb
        Where the bound comes from.

    Examples
    --------
    >>> still = FadingLink(4, 0, delays=[0], powers=[1], doppler=0)
    >>> bound = fading_crb([[2, 0, 0, 0]], still, noise_var=1)
    >>> print((bound * 2 * np.pi**2).round(6))
    1.0
    """
    signals = _signals(symbols, link, noise_var)
    blocks = signals.shape[-3]
    ramp, modes = link.offset_ramp(blocks).reshape(-1, 1), jakes_modes(link, blocks)
    information = np.empty(signals.shape[:-3])
    for index in np.ndindex(information.shape):
        regressor = _regressor(signals[index], modes)
        # In the covariance's eigenvectors the trace sums positive terms, so nothing cancels:
        # the offset mixes the signal's directions, and moves part of each into the noise's.
        directions, singular_values, _ = np.linalg.svd(regressor, full_matrices=False)
        snrs = singular_values**2
        derivatives = ramp * directions
        mixing = directions.conj().T @ derivatives
        leakage = np.sum(np.abs(derivatives - directions @ mixing) ** 2, axis=0)
        contrast = np.subtract.outer(snrs, snrs) ** 2 / np.outer(1 + snrs, 1 + snrs)
        within = np.sum(contrast * np.abs(mixing) ** 2)
        information[index] = within + 2 * leakage @ (snrs**2 / (1 + snrs))
    with np.errstate(divide="ignore"):
        return 1 / information[()]
