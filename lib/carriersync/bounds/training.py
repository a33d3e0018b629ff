"""Bounds on a channel estimated from one training symbol. Lin et al., Section VI-B, and beyond."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._numerics.tridiagonal import solve_tridiagonal
from carriersync._types import ComplexArray, FloatArray
from carriersync.models.impairments import apply_channel
from carriersync.models.phase_noise import PhaseModel
from carriersync.models.training import channel_fit, data_weight, times_bands


class ChannelBound(NamedTuple):
    """Lower bounds on three mean squared errors of unbiased estimates; see `channel_hcrb`."""

    cfo: FloatArray
    """On the carrier frequency offset, in squared subcarrier spacings."""
    channel: FloatArray
    """On the impulse response as it is estimated, summed over the taps."""
    aligned_channel: FloatArray
    """On the impulse response after its common phase rotation has been removed.

    That rotation is the error of the total phase (the phase noise plus the offset's ramp), averaged
    over the symbol. Lin et al.'s Figures 2 and 3 assume it corrected. The correction is taken to
    first order, so this bound is for small errors.
    """


def _energy(matrices: ComplexArray) -> FloatArray:
    return np.asarray(np.vecdot(matrices, matrices).real.sum(axis=-1))


def channel_crb(training: ArrayLike, *, taps: int, noise_var: float) -> FloatArray:
    """Return the Cramér-Rao bound on a channel's squared error, with no offset or phase noise.

    For a fixed channel in white Gaussian noise, the Cramér-Rao bound (CRB) is the least mean
    squared error of an unbiased estimate, and least squares attains it. For a flat spectrum it is
    L noise_var over the symbol's energy. Lin et al.'s channel g is sqrt(N) times the impulse
    response, so their bound, L over the signal-to-noise ratio, is N times this one.

    An estimate that is shrunk towards zero is biased, and can lie below it. If the offset and the
    phase noise are unknown too, use `channel_hcrb`, whose bounds on the channel are no lower.

    Parameters
    ----------
    training : (..., N) complex
        The time samples of the symbol as sent (not its subcarriers), without the cyclic prefix.
        Subcarriers may be empty.
    taps : int
        The length of the channel's impulse response, in samples: L.
    noise_var : float
        The noise's power in one received sample: 2 sigma^2.

    Returns
    -------
    (...) float
        The bound on the impulse response's squared error, summed over the taps.

    References
    ----------
    tests/oracles/training.py::channel_bound
        The inverse of the whole information matrix.
    notebooks/lin/derive_crlb.ipynb
        Where the bound comes from.

    Examples
    --------
    >>> print(channel_crb([2, 0, 0, 0], taps=3, noise_var=0.1).round(6))
    0.075
    """
    fit = channel_fit(_checks.samples("training", training), taps)
    return _checks.non_negative("noise_var", noise_var) * _energy(fit.to_taps)


def channel_hcrb(
    training: ArrayLike, channel: ArrayLike, *, noise_var: float, phase_model: PhaseModel
) -> ChannelBound:
    """Return the hybrid Cramér-Rao bounds when offset, phase noise and channel are all unknown.

    A hybrid Cramér-Rao bound (HCRB) has both fixed unknowns, here the offset and the channel, and
    random ones with a known distribution, here the phase noise. The model is Lin et al.'s (2) or
    (20), for which `jcpce` and `modified_jcpce` are made; the bound is not in their paper.

    It holds for estimates that are unbiased for every offset and channel. A biased one can lie
    below it: shrinking the taps towards zero does so at a low signal-to-noise ratio, even without
    knowing their mean powers. Knowing the channel's exact power, or a range of offsets that is
    narrow beside the bound, helps at a high ratio too.

    The code does not invert the whole information matrix. It eliminates the channel, and solves for
    the phases by Woodbury's identity, which gives the same in O(N L^2). Once the thermal noise is
    about 1e-10 of ``step_var`` times the symbol's energy, rounding would hide the prior, so the
    bounds stop falling. ``cfo`` and ``channel`` have long reached their floors by then, but
    ``aligned_channel`` is then too high.

    Parameters
    ----------
    training : (..., N) complex
        The time samples of the symbol as sent (not its subcarriers), without the cyclic prefix.
        Subcarriers may be empty.
    channel : (..., L) complex
        The true impulse response (not the frequency response), with as many taps as the estimator
        fits: pad it with zeros if it is shorter.
    noise_var : float
        The noise's power in one received sample: 2 sigma^2.
    phase_model : Wiener or GaussMarkov
        The statistics of the phase noise, which give its covariance Phi.

    Returns
    -------
    ChannelBound
        ``cfo``, ``channel`` and ``aligned_channel``, each of shape (...). Compare an estimated
        channel as it stands with ``channel``: phase noise gives it a floor at low noise.

    References
    ----------
    tests/oracles/training.py::hybrid_bound
        The inverse of the whole information matrix, slow and literal.
    notebooks/beyond/derive_channel_bound.ipynb
        The bound, and the proof of the fast form, whose letters the comments use.

    Examples
    --------
    >>> from carriersync.models import Wiener
    >>> bound = channel_hcrb(np.ones(64), [1], noise_var=0.01, phase_model=Wiener(3e-4))
    >>> print(f"{bound.cfo:.2e} {bound.channel:.2e} {bound.aligned_channel:.2e}")
    5.58e-04 1.53e-03 1.56e-04
    """
    training = _checks.samples("training", training)
    channel = _checks.samples("channel", channel)
    _checks.batch_shape(training=training.shape[:-1], channel=channel.shape[:-1])
    size = training.shape[-1]
    taps = channel.shape[-1]
    if taps >= size:
        raise ValueError(f"channel ({taps} taps) must be shorter than training ({size} samples)")
    fit = channel_fit(training, taps)
    clean = apply_channel(training, channel)
    weight = data_weight(clean, noise_var, phase_model)
    bands = phase_model.precision_bands(size)
    ramp = 2 * np.pi * np.arange(size) / size

    # With the channel unknown, the information on the total phase is H = (|X|^2 - U U^T) / sigma^2,
    # where X = diag(clean), and the columns of U are the real and imaginary parts of X^H Q.
    power = abs(clean) ** 2
    columns = (clean.conj()[..., None] * fit.basis).view(np.float64)
    h_times_ramp = power * ramp - np.matvec(columns, np.vecmat(ramp, columns))
    if (np.vecdot(ramp, h_times_ramp) <= 1e-12 * np.vecdot(power, ramp**2)).any():
        raise ValueError("training and channel give a signal that says nothing of the offset")

    # Each bound is made of products a^T K^-1 b, where K = step_var (H + Phi^-1). Here a and b are
    # among the columns of U, then 1, sigma^2 H ramp and step_var Phi^-1 ramp. The products are
    # taken with the tridiagonal part of K first, and Woodbury's identity corrects them.
    others = np.broadcast_arrays(1.0, h_times_ramp, times_bands(bands, ramp))
    vectors = np.concatenate([columns, np.stack(others, axis=-1)], axis=-1)
    products = vectors.mT @ solve_tridiagonal(weight * power + bands[0], bands[1], vectors)
    with_u = weight[..., None] * products[..., :-3, :]
    products += products[..., :-3] @ np.linalg.solve(np.eye(2 * taps) - with_u[..., :-3], with_u)
    # The phase noise imitates part of the offset's ramp. Only the rest tells of the offset, and
    # that is v = K^-1 step_var Phi^-1 ramp: the last row holds the products with v.
    # Where `data_weight` is at its ceiling, the products are those of a larger sigma^2.
    at_ceiling = weight[..., 0] < 2 * phase_model.step_var / noise_var
    sigma2 = phase_model.step_var / weight[..., 0] if at_ceiling.any() else noise_var / 2
    cfo = sigma2 / products[..., -1, -2]
    # G = S^+ X turns an error in the phases into an error in the taps. G^H is U times this.
    from_u = np.kron(fit.to_taps.conj().mT, [[1], [1j]])

    def channel_bound(removed: ComplexArray) -> FloatArray:
        """Bound the taps' error, with G - ``removed`` 1^T / N in the place of G."""
        # The conjugate transpose of that matrix is [U, 1] times this one.
        net = np.empty((*cfo.shape, 2 * taps + 1, taps), dtype=np.complex128)
        net[..., :-1, :], net[..., -1, :] = from_u, -removed.conj() / size
        from_thermal_noise = noise_var * _energy(fit.to_taps)
        from_phase_noise = phase_model.step_var * np.vecdot(net, products[..., :-2, :-2] @ net).real
        from_offset = cfo * _energy(products[..., -1:, :-2] @ net)
        return np.asarray(from_thermal_noise + from_phase_noise.sum(axis=-1) + from_offset)[()]

    return ChannelBound(cfo, channel_bound(np.zeros_like(channel)), channel_bound(channel))
