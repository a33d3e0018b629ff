"""The Cramér-Rao bound of pilots in phase noise, by Monte Carlo. Barbieri and Colavolpe, IV."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from carriersync import _checks
from carriersync._numerics.phase_grid import spectral_log_likelihood
from carriersync._numerics.tikhonov import tikhonov_log_likelihood
from carriersync._types import ComplexArray, FloatArray
from carriersync.bounds.tone.closed_form import weighted_pair_sum
from carriersync.models.impairments import circular_noise
from carriersync.models.tone import LIKELIHOODS, pilot_gaps, tone_samples

_BLOCK = 2**16
"""How many samples to draw at a time."""
_WEAK_BURST_SNR = 1.5
"""Below this signal-to-noise ratio of the whole burst, N Es / N0, each noise is used twice."""
_ENOUGH_TO_FIT = 100
"""With fewer trials, fitted control variates would make the interval too narrow.

A control variate is a quantity of known mean that varies with the one being averaged. Subtracting
a multiple of it removes variance and leaves the mean as it is.
"""


class SimulatedBound(NamedTuple):
    """A bound that was found by averaging over random draws, and its 95% confidence interval."""

    value: float
    """The estimate of the bound."""
    low: float
    """The lower end of the interval."""
    high: float
    """The upper end of the interval."""


def derivatives(
    z: ComplexArray, gaps: FloatArray, step_var: float, likelihood: str
) -> tuple[FloatArray, FloatArray]:
    """Return the slope and minus the curvature of ln p at offset 0, as in Appendix III b."""
    # A hundredth of a radian across the burst is good to five digits at any SNR.
    step = 0.01 / (2 * np.pi * gaps.sum())
    cfo = np.array([-step, 0, step])
    if likelihood == "tikhonov" or step_var == 0:
        values = tikhonov_log_likelihood(z, gaps, step_var, np.arange(len(z))[:, None], cfo)
    else:
        values = spectral_log_likelihood(z, gaps, step_var, cfo)
    before, middle, after = values.T
    return (after - before) / (2 * step), (2 * middle - before - after) / step**2


def _curvature_and_controls(
    bursts: ComplexArray, gaps: FloatArray, noise_var: float, step_var: float, likelihood: str
) -> FloatArray:
    """Return a row per burst: the term of (3), then related terms whose means are exactly 0."""
    slope, curvature = derivatives(bursts * (2 / noise_var), gaps, step_var, likelihood)
    # At low SNR the curvature is proportional to this quadratic form, whose mean is known.
    decay = step_var / 2 if likelihood == "exact" else 0.0
    mean = weighted_pair_sum(np.ones_like(bursts[0]), gaps, decay + step_var / 2)
    columns = [curvature, weighted_pair_sum(bursts, gaps, decay) - mean]
    if likelihood == "exact" or step_var == 0:
        # Only a true likelihood has a mean squared slope equal to its mean curvature.
        columns.append(slope**2 - curvature)
    return np.stack(columns, axis=-1)


def _controlled(columns: FloatArray) -> FloatArray:
    """Take from the first column what the others predict of it, which leaves its mean."""
    curvature = columns[:, 0]
    controls = columns[:, 1:]
    if len(columns) < _ENOUGH_TO_FIT:
        return curvature
    # Each half uses the weights fitted to the other, so the fit adds no bias.
    halves = [slice(0, None, 2), slice(1, None, 2)]
    controls = controls / (np.abs(controls).max(axis=0) + np.finfo(float).tiny)
    result = curvature.copy()
    for fitted, applied in (halves, halves[::-1]):
        centred = controls[fitted] - controls[fitted].mean(axis=0)
        result[applied] -= controls[applied] @ np.linalg.lstsq(centred, curvature[fitted])[0]
    return result


def _information(
    times: ArrayLike,
    noise_var: float,
    step_var: float,
    rng: np.random.Generator,
    trials: int,
    likelihoods: Sequence[str],
) -> list[FloatArray]:
    """Return for each likelihood one unbiased value of (3) per trial, all from the same bursts."""
    gaps = pilot_gaps(times)
    trials = _checks.count("trials", trials, least=2)
    noise_var = _checks.positive("noise_var", noise_var)
    step_var = _checks.non_negative("step_var", step_var)
    size = max(_BLOCK // len(gaps), 1)
    blocks: dict[str, list[FloatArray]] = {likelihood: [] for likelihood in likelihoods}
    for done in range(0, trials, size):
        # The bound is the same at every offset.
        cfo = np.zeros(min(size, trials - done))
        tones = tone_samples(times, cfo, noise_var=0, step_var=step_var, rng=rng)
        noise = circular_noise(tones.shape, noise_var=noise_var, rng=rng)
        for likelihood, found in blocks.items():
            model = gaps, noise_var, step_var, likelihood
            columns = _curvature_and_controls(tones + noise, *model)
            if tones.shape[-1] <= _WEAK_BURST_SNR * noise_var:
                # Negating the noise cancels the terms that are odd in the tone. That leaves mostly
                # the curvature of the noise alone, which prefers no offset and so has mean 0.
                columns = (columns + _curvature_and_controls(tones - noise, *model)) / 2
                _, of_noise = derivatives(noise * (2 / noise_var), gaps, step_var, likelihood)
                columns = np.column_stack([columns, of_noise])
            found.append(columns)
    return [_controlled(np.concatenate(found)) for found in blocks.values()]


def _quotient(above: float | FloatArray, below: FloatArray) -> SimulatedBound:
    """Return the ratio of the means of paired samples, with its interval on a log scale."""
    trials, top, bottom = len(below), float(np.mean(above)), float(np.mean(below))
    if not (top > 0 and bottom > 0):
        raise ValueError(f"trials ({trials}) are too few to tell so little information from none")
    deviation = np.std(above / top - below / bottom, ddof=1)
    half = stdtrit(trials - 1, 0.975) * deviation / math.sqrt(trials)
    with np.errstate(over="ignore"):
        return SimulatedBound(*(top / bottom * np.exp([0, -half, half])).tolist())


def tone_crb(
    times: ArrayLike,
    *,
    noise_var: float,
    step_var: float,
    rng: np.random.Generator,
    trials: int,
    likelihood: str = "exact",
) -> SimulatedBound:
    """Return the Cramér-Rao bound (CRB) on the offset of pilots, with phase noise averaged out.

    Barbieri and Colavolpe, (3): the inverse of the log-likelihood's curvature, averaged over
    simulated bursts. The pilots are time samples of modulus 1, as in phase-shift keying. From 100
    trials on, the interval is narrowed by subtracting related terms whose mean is known to be zero
    (control variates).

    The bound is for unbiased estimators, and a phase that starts anywhere and takes a Gaussian
    random walk. A biased one can lie below it: by using a known range of offsets, or in noise so
    strong that its own range caps its error.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. It is the
        inverse of the signal-to-noise ratio (the paper's 2 sigma^2 = N0 / Es).
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    rng : numpy.random.Generator
        The source of the random draws.
    trials : int
        The number of bursts to average over (N_ext). For 0.1 dB and 64 pilots, a few hundred do at
        a signal-to-noise ratio (SNR) above 0 dB, and several thousand at -20 dB.
    likelihood : "exact" or "tikhonov"
        "exact" gives the paper's CRB_MC, but does the integral (4) over the phases on a grid
        instead of by Monte Carlo. The grid grows with the SNR and is refused above about 70 dB,
        where `tone_hcrb` serves. "tikhonov" gives CRB_simp, from the approximate likelihood (11).
        Under phase noise that is no lower bound: an unbiased estimator can lie below it.

    Returns
    -------
    SimulatedBound
        ``value, low, high``: a variance in (cycles per symbol)^2, and its 95% interval.

    References
    ----------
    tests/oracles/tone.py::simulated_crb
        (3) by Appendix III: a plain mean of second differences.
    tests/oracles/tone.py::sampled_log_likelihood
        (4) as a mean over random phase tracks, which our grid does one pilot at a time.
    notebooks/barbieri/derive_bounds.ipynb
        The bound by quadrature for two pilots, and its limits for any number.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> bound = tone_crb(range(64), noise_var=0.1, step_var=0.01, rng=rng, trials=100)
    >>> print(f"{bound.value:.1e}")
    4.3e-06
    """
    likelihood = _checks.choice("likelihood", likelihood, LIKELIHOODS)
    (information,) = _information(times, noise_var, step_var, rng, trials, [likelihood])
    return _quotient(1, information)


class PairedBounds(NamedTuple):
    """Both forms of `tone_crb`, from the same bursts."""

    exact: SimulatedBound
    """CRB_MC, from the exact likelihood."""
    tikhonov: SimulatedBound
    """CRB_simp, from the approximate likelihood."""
    ratio: SimulatedBound
    """CRB_simp over the exact bound. The pairing makes it more precise than either."""


def paired_tone_crbs(
    times: ArrayLike, *, noise_var: float, step_var: float, rng: np.random.Generator, trials: int
) -> PairedBounds:
    """Return the exact and the simplified Cramér-Rao bound of pilots, and their ratio.

    Barbieri and Colavolpe's CRB_MC and CRB_simp: (3) with the likelihood (4), and with its
    approximation (11). Each is what `tone_crb` gives from the same generator. Both average over the
    same bursts, so most of their scatter cancels in the ratio.

    Parameters
    ----------
    times : (N,) int
        The pilots' positions in time, in symbols: any increasing integers (k(n)).
    noise_var : float
        The power E|w|^2 of the thermal noise in one sample, where the signal has power 1. Below
        about 1e-7 the exact likelihood is refused, as in `tone_crb`.
    step_var : float
        The variance of the phase's random step over one symbol, in rad^2 (sigma_Delta^2).
    rng : numpy.random.Generator
        The source of the random draws.
    trials : int
        The number of bursts to average over, at least 2.

    Returns
    -------
    PairedBounds
        ``exact, tikhonov, ratio``, each a `SimulatedBound` with its 95% interval. The first two are
        variances in (cycles per symbol)^2, and ``ratio`` is the second over the first.

    References
    ----------
    tests/oracles/tone.py::simulated_crb
        (3) by Appendix III: a plain mean of second differences.
    notebooks/barbieri/derive_bounds.ipynb
        Why the two bounds have different limits.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> pair = paired_tone_crbs(range(64), noise_var=0.1, step_var=0.01, rng=rng, trials=100)
    >>> print(f"{pair.exact.value:.1e} {pair.ratio.value:.2f}")
    4.3e-06 1.02
    """
    # Without phase noise the two likelihoods are the same, so one pass serves both.
    distinct = LIKELIHOODS if _checks.non_negative("step_var", step_var) else LIKELIHOODS[:1]
    found = _information(times, noise_var, step_var, rng, trials, distinct)
    exact, tikhonov = found[0], found[-1]
    return PairedBounds(_quotient(1, exact), _quotient(1, tikhonov), _quotient(exact, tikhonov))
