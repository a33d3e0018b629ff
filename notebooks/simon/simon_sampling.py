"""How the frames of the bit error rate (BER) figures are drawn and weighted, so that fewer will do.

At a high signal-to-noise ratio most frames have no wrong bit, and a few have many. Three standard
remedies are used, and none of them changes the mean that is estimated.

1. *Importance sampling of the fading* (`draw_fading`). Frames with a deep fade are drawn more often
   than they occur. Each frame's errors are multiplied by a weight: how likely the frame really is,
   over how likely we made it.
2. *Importance sampling of the receiver's mistakes* (`favour_harmful`). The same, for the errors in
   the delays and the Doppler frequency, of which the rare large ones cause most wrong bits.
3. *Control variates* (`one_tap_controls`). A much simpler link, whose BER is known exactly, meets
   the same fading, data and noise. If it was unlucky in our frames, so was the real receiver, and
   `scores.with_controls` corrects for that luck.

The receiver sees none of this. docs/intervals.md compares the result with plain simulation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from carriersync.models import FadingLink, circular_noise

Complex = NDArray[np.complex128]
Reals = NDArray[np.float64]

DEEP = 0.025
"""A subcarrier with less power than this is drowned by the interference of its neighbours."""
CANDIDATES = 48
"""How many mistakes of the receiver are drawn for each one that is simulated."""


def draw_fading(
    rng: np.random.Generator,
    count: int,
    link: FadingLink,
    *,
    blocks: int,
    trained: int,
    noise_var: float,
) -> tuple[Complex, Reals]:
    """Draw Jakes paths (frames, K, N, L), most with a forced fade, and each frame's weight.

    The gains are linear in a white Gaussian vector w. So is the response H of one subcarrier,
    averaged over one symbol. We pick a subcarrier and a data symbol at random, and shrink the part
    of w that H depends on until H has a small variance. The density of such a frame, over the true
    one, is a ratio of two Gaussian densities of H. It could have come from any pick, so its weight
    is one over the mean of that ratio over all picks. A share of the frames is left alone, which
    keeps every weight below 10. Where the noise is strong, errors are common and no fade is forced.
    """
    factor = link.doppler_factor(blocks)
    white = circular_noise((count, factor.shape[-1], link.paths), noise_var=1, rng=rng)
    weights = np.ones(count)
    if noise_var < DEEP / 2:
        in_time = factor[trained:].mean(axis=1)
        in_frequency = link.delay_response() * np.sqrt(link.powers)
        usual = np.sum(abs(in_time[0]) ** 2)  # the variance of H, a little below 1
        # No fade, a fade into the noise, and a fade into the interference.
        variances, shares = np.array([usual, 3 * noise_var, DEEP]), np.array([0.1, 0.35, 0.55])

        symbol = rng.integers(len(in_time), size=count)
        subcarrier = rng.integers(link.subcarriers, size=count)
        direction = in_time[symbol, :, None] * in_frequency[subcarrier, None, :]
        response = np.sum(direction * white, axis=(1, 2))
        shrunk = response * np.sqrt(rng.choice(variances, count, p=shares) / usual)
        white += direction.conj() * ((shrunk - response) / usual)[:, None, None]

        powers = abs(in_time @ white @ in_frequency.T) ** 2
        ratios = [
            usual / v * np.exp(powers / usual - powers / v).mean(axis=(1, 2)) for v in variances
        ]
        weights = 1 / (shares @ ratios)
    return factor @ (white * np.sqrt(link.powers))[:, None], weights


def favour_harmful(rng: np.random.Generator, candidates: Reals, harm: Reals) -> tuple[Reals, Reals]:
    """Keep one of each frame's candidates, with a chance in proportion to its harm, and weight it.

    The first two axes are (frames, candidates). With a weight of the mean harm over the harm of the
    one that was kept, any score is on average the plain mean over the candidates. So ``harm`` may
    be any positive guess: a poor one widens the interval, but cannot bias the result.
    """
    total = harm.cumsum(axis=1)
    frames = np.arange(len(harm))
    kept = np.argmax(total >= rng.random((len(harm), 1)) * total[:, -1:], axis=1)
    return candidates[frames, kept], harm.mean(axis=1) / harm[frames, kept]


def _power_missed(link: FadingLink, delays: Reals, noise_var: float) -> Reals:
    """Return how much of the channel's power paths at other delays (..., L) fail to imitate."""

    def overlap(left: Reals, right: Reals) -> Reals:
        return np.sinc(left[..., :, None] - right[..., None, :])

    powers = np.array(link.powers)
    own, cross = overlap(delays, delays), overlap(delays, np.array(link.delays))
    fit = np.linalg.solve(own + np.diag(2 * noise_var / link.subcarriers / powers), cross)
    return np.asarray(1 - np.sum(fit * (2 * cross - own @ fit), axis=-2) @ powers)


def draw_delay_errors(
    rng: np.random.Generator, count: int, link: FadingLink, deviation: float, noise_var: float
) -> tuple[list[FadingLink], Reals]:
    """Return a link with Gaussian errors in its delays (in samples) for each frame, and weights."""
    errors = deviation * rng.standard_normal((count, CANDIDATES, link.paths))
    delays = np.clip(link.delays + errors, 0, link.prefix)
    harm = 0.5 + _power_missed(link, delays, noise_var) / noise_var
    delays, weights = favour_harmful(rng, delays, harm)
    return [replace(link, delays=row) for row in delays], weights


def draw_doppler_errors(
    rng: np.random.Generator, count: int, link: FadingLink, deviation: float, noise_var: float
) -> tuple[list[FadingLink], Reals]:
    """Return a link with a Gaussian error in its fd T for each frame, and weights."""
    # Jakes' spectrum is even in the Doppler frequency.
    errors = deviation * rng.standard_normal((count, CANDIDATES))
    dopplers = abs(link.doppler + errors)
    # A rule of thumb: the harm grows steeply as the receiver underrates the speed, and stands out
    # more where the noise is weak.
    underrated = link.doppler / np.maximum(dopplers, 0.4 * link.doppler + 1e-12)
    harm = 5 + 2000 * noise_var + underrated**6
    dopplers, weights = favour_harmful(rng, dopplers, harm)
    return [replace(link, doppler=doppler) for doppler in dopplers], weights


def wrong_bits(decided: Complex, sent: Complex) -> NDArray[np.int64]:
    """Count the wrong bits along the last axis. In Gray-coded 4QAM they are the wrong signs."""
    return np.asarray(np.sum([decided.real * sent.real < 0, decided.imag * sent.imag < 0], (0, -1)))


def one_tap_controls(
    link: FadingLink,
    assumed: Sequence[FadingLink],
    *,
    mean_gains: Complex,
    sent: Complex,
    noise: Complex,
    noise_var: float,
    weights: Reals,
    assumed_weights: Reals | float,
) -> Reals:
    """Return three numbers for each frame, each of which has a mean of exactly zero.

    The simple link is y = H x + noise on every subcarrier, where H comes from ``mean_gains``
    (frames, symbols, L), each path's mean over a symbol. It decides with G, the best imitation of H
    by the ``assumed`` paths. G and y / x are jointly Gaussian, so if their correlation coefficient
    is r, a bit of 4QAM is wrong with probability (1 - Re(s) / sqrt(1 - Im(s)^2)) / 2, averaged over
    s = r exp(+-j pi / 4).

    The first control is that link's weighted BER minus this mean. The second is the same with a
    stronger noise, which stands for interference, and averaged over that noise. The third is the
    weight minus 1. ``weights`` are those of the fading, and ``assumed_weights`` those of the links.
    """
    paths = link.delay_response()
    imitators = np.array([one.delay_response() for one in assumed])
    ridge = np.array([np.diag(noise_var / np.array(one.powers)) for one in assumed])
    adjoint = imitators.conj().mT
    imitation = imitators @ np.linalg.solve(adjoint @ imitators + ridge, adjoint @ paths)
    response, guess = mean_gains @ paths.T, mean_gains @ imitation.mT
    matched = guess.conj() / abs(guess)
    bit_axes = np.exp([0.25j * np.pi, -0.25j * np.pi])

    powers = np.array(link.powers) * np.sum(abs(link.doppler_factor(1)[0].mean(axis=0)) ** 2)
    overlap = (paths * imitation.conj()) @ powers / np.sqrt(abs(imitation) ** 2 @ powers)

    def known_mean(noise_power: float) -> Reals:
        s = overlap[..., None] * bit_axes / np.sqrt(powers.sum() + noise_power)
        return np.asarray(np.mean(1 - s.real / np.sqrt(1 - s.imag**2), axis=(1, 2)) / 2)

    def averaged_over_noise(noise_power: float) -> Reals:
        margins = ((matched * response)[..., None] * bit_axes).real
        return np.asarray(ndtr(-margins / np.sqrt(noise_power / 2)).mean(axis=(1, 2, 3)))

    def control(rates: Reals, noise_power: float) -> Reals:
        # The first term has mean zero for every assumed link. The second has too, and offsets the
        # scatter that the links' weights bring.
        usual = (1 - np.sqrt(powers.sum() / (powers.sum() + 2 * noise_power))) / 2
        luck = weights * rates - known_mean(noise_power)
        return np.asarray(assumed_weights * luck + (assumed_weights - 1) * usual)

    errors = wrong_bits(matched * (response * sent + noise), sent)
    louder = noise_var + DEEP / 2
    return np.column_stack(
        [
            control(errors.mean(axis=1) / (2 * link.subcarriers), noise_var),
            control(averaged_over_noise(louder), louder),
            weights * assumed_weights - 1,
        ]
    )
