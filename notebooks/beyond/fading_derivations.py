"""Library calls, random draws and pictures for the two derivations that go beyond Simon et al.

A function named ``library_*`` arranges a library routine's arguments and results so that they can
be compared with a formula. The ``draw_*`` function beside it gives those arguments, in order.
"""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import j0

from carriersync.bounds import fading_crb, fading_hcrb
from carriersync.estimators import kalman_track, newton_acquire
from carriersync.estimators.fading.cholesky_decisions import Detector
from carriersync.estimators.fading.link_models import LinkModels
from carriersync.estimators.fading.tracker_steps import Receiver
from carriersync.estimators.fading.two_stage import Belief, correct
from carriersync.models import FadingLink, add_noise, basis_expansion, psk_symbols
from carriersync.problems import Fading
from carriersync.study import plot, style
from carriersync.study.algebra import complex_normal

Array: TypeAlias = NDArray[Any]


def _two_paths(doppler: float, *, continuous_phase: bool) -> FadingLink:
    """Return the link of the pictures."""
    return FadingLink(32, 4, [0, 1.5], [2, 1], doppler, continuous_phase=continuous_phase)


# For derive_fading_crb.ipynb


def sample_covariance(link: FadingLink, symbols: Array, noise_var: float) -> tuple[Array, Array]:
    """Return C, built entry by entry from Jakes' correlation, and each sample's t."""
    period = link.subcarriers + link.prefix
    k, q = np.indices(symbols.shape).reshape(2, -1)
    clock = k * period + q
    signals = link.path_signals(symbols).reshape(len(k), -1)
    jakes = j0(2 * np.pi * link.doppler * np.subtract.outer(clock, clock) / period)
    covariance = (signals * link.powers) @ signals.conj().T * jakes + noise_var * np.eye(len(k))
    return covariance, 2 * np.pi * (clock if link.continuous_phase else q) / link.subcarriers


def draw_link(rng: Generator) -> dict[str, Any]:
    """Draw a link of three paths, with either kind of phase, its symbols and its noise's power."""
    size = int(rng.integers(4, 20))
    delays, powers = rng.uniform(0.1, 2, (2, 3))
    doppler = rng.uniform(0, 0.3)
    link = FadingLink(size, 2, delays, powers, doppler, continuous_phase=rng.random() < 0.5)
    symbols = np.exp(2j * np.pi * rng.random((rng.integers(1, 5), size)))
    return {"link": link, "symbols": symbols, "noise": rng.uniform(0.01, 1)}


def library_bound(link: FadingLink, symbols: Array, noise_var: float) -> Array:
    """Return the offset's bound."""
    return fading_crb(symbols, link, noise_var=noise_var)


def draw_sizes_and_noise(rng: Generator) -> list[Any]:
    """Draw N, K and the noise's power."""
    return [int(rng.integers(2, 200)), int(rng.integers(1, 6)), rng.uniform(0.001, 1)]


def library_bound_when_still(size: int, blocks: int, noise_var: float) -> Array:
    """Return the bound for one still path and one active subcarrier, of constant power in time."""
    symbols = np.tile(np.sqrt(size) * np.eye(size)[1], (blocks, 1))
    return fading_crb(symbols, FadingLink(size, 0, [0], [1], 0), noise_var=noise_var)


def ratio_with_two_pulses(shares: Array) -> Array:
    """Return the true bound over the hybrid one, for the given shares of energy in a late sample.

    The rest is in the first sample. There is one still path, and very little noise.
    """
    samples = np.zeros((len(shares), 1, 8))
    samples[:, 0, 0], samples[:, 0, 5] = np.sqrt(1 - shares), np.sqrt(shares)
    given = np.fft.fft(samples, norm="ortho"), FadingLink(8, 0, [0], [1], 0)
    return fading_crb(*given, noise_var=1e-6) / fading_hcrb(*given, noise_var=1e-6).cfo


def errors_over_bound() -> Array:
    """Return the offset's error over its true bound, for the likelihood's peak and clipped.

    Each row is a value and its 95% interval, in decibels.
    """
    problem, rng, tolerance = Fading(blocks=5), np.random.default_rng(0), 0.35
    batches = (problem.draw(50, snr_db=20, rng=rng).known for _ in range(40))
    peaks = np.concatenate([newton_acquire(**vars(known)).cfo for known in batches])
    symbols = problem.draw_symbols(50, rng=rng)
    bound = fading_crb(symbols, problem.link, noise_var=problem.noise_var(20)).mean()
    ratios = (np.array([peaks, peaks.clip(-tolerance, tolerance)]) - problem.cfo) ** 2 / bound
    margins = 1.96 * ratios.std(axis=1, ddof=1) / np.sqrt(len(peaks))
    return np.asarray(10 * np.log10(ratios.mean(axis=1)[:, None] + np.outer(margins, [0, -1, 1])))


def draw_near_the_peak(rng: Generator) -> dict[str, Any]:
    """Draw two symbols of three time samples, and a first guess close to their offset."""
    link = FadingLink(3, 1, [rng.random()], [1], rng.uniform(0.1, 0.2))
    symbols = np.exp(2j * np.pi * rng.random((2, 3)))
    cfo = rng.uniform(1, 2)
    samples = link.path_signals(symbols)[..., 0] * np.exp(1j * cfo * link.offset_ramp(2))
    return {"link": link, "symbols": symbols, "samples": samples, "noise": 0.05, "at": cfo + 0.05}


def library_newton_step(
    link: FadingLink, symbols: Array, samples: Array, noise_var: float, start: float
) -> Array:
    """Return the offset after one step, with as many basis functions as samples."""
    received = np.fft.fft(samples, norm="ortho")
    return newton_acquire(
        received, symbols, link, noise_var=noise_var, functions=3, start=start, max_iterations=1
    ).cfo


def two_bounds() -> Figure:
    """Draw both bounds against the signal-to-noise ratio, and their ratio against the Doppler."""
    titles = ["The two bounds, at $f_dT$ = 0.1", "Their ratio, at 20 dB"]
    figure, (levels, ratios) = plot.panels(1, 2, titles=titles, size=(7.2, 3.7))
    symbols = psk_symbols((2, 32), order=4, rng=np.random.default_rng(0))
    snrs_db, dopplers = np.arange(0, 41, 4), np.linspace(0, 0.15, 16)

    def both(doppler: float, noise_var: float, continuous: bool) -> tuple[Array, Array]:
        link = _two_paths(doppler, continuous_phase=continuous)
        hybrid = fading_hcrb(symbols, link, noise_var=noise_var).cfo
        return fading_crb(symbols, link, noise_var=noise_var), hybrid

    for continuous, name, colour in (
        (False, "starts again", style.BLUE),
        (True, "runs on", style.RED),
    ):
        true, hybrid = np.transpose([both(0.1, 10 ** (-snr / 10), continuous) for snr in snrs_db])
        levels.semilogy(snrs_db, true, color=colour, label=f"True bound, phase {name}")
        levels.semilogy(snrs_db, hybrid, "--", color=colour, label=f"Hybrid bound, phase {name}")
        true, hybrid = np.transpose([both(doppler, 0.01, continuous) for doppler in dopplers])
        ratios.plot(dopplers, 10 * np.log10(true / hybrid), color=colour)
    levels.set(xlabel=r"Signal-to-noise ratio, $1/\sigma^2$ (dB)", ylabel="Variance (spacings$^2$)")
    ratios.set(xlabel="Doppler frequency, $f_dT$", ylabel="True over hybrid (dB)", ylim=(0, None))
    ratios.set_xticks([0, 0.05, 0.1, 0.15])
    plot.legend(figure, columns=2)
    return figure


# For derive_continuous_phase.ipynb


def _one_path(size: int, prefix: int) -> FadingLink:
    return FadingLink(size, prefix, [0], [1], doppler=0.1, continuous_phase=True)


def draw_sample(rng: Generator) -> list[Any]:
    """Draw N, Ng, a symbol's number, a sample's number and an offset."""
    return [*rng.integers([8, 1, 1, 0], [64, 8, 9, 8]), rng.normal()]


def library_phase(size: int, prefix: int, block: int, sample: int, cfo: float) -> Any:
    """Return the offset's phase at one sample."""
    return cfo * _one_path(size, prefix).offset_ramp(block + 1)[block, sample]


def draw_state(rng: Generator) -> list[Any]:
    """Draw N and Ng, with the A that goes with them, and the state's mean and slope."""
    size, prefix = rng.integers([8, 1], [64, 8])
    transition = basis_expansion(_one_path(size, prefix), functions=1).transition.item()
    return [size, prefix, transition, *complex_normal(rng, (2,))]


def library_slope(size: int, prefix: int, _: float, mean: complex, slope: complex) -> Array:
    """Return the predicted slope of a single coefficient. The library finds A for itself."""
    model = LinkModels(_one_path(size, prefix), functions=1)
    receiver = Receiver(model, 1.0, Detector(np.arange(1, size), [1, -1]))
    one: Array = np.ones((1, 1))
    return receiver.predict(Belief(mean * one, slope * one, one[None], 0 * one[0], one[0])).slope


def draw_correction(rng: Generator) -> list[Any]:
    """Draw the arguments of `library_correction`."""
    return [*complex_normal(rng, (5,)), *rng.uniform(size=2)]


def library_correction(
    mean: complex,
    slope: complex,
    regressor: complex,
    derivative: complex,
    sample: complex,
    covariance: float,
    variance: float,
) -> list[Any]:
    """Return the new mean, slope and covariance of one coefficient, then the step and variance."""
    one: Array = np.ones((1, 1))
    spread: Array = covariance * one[None]
    prior = Belief(mean * one, slope * one, spread, 0 * one[0], variance * one[0])
    row = np.array([regressor, derivative, sample])
    return [part.item() for part in correct(prior, np.outer(row.conj(), row)[None])]


class Frame:
    """Symbols received through a real oscillator, and a first estimate that is a little wrong."""

    TRAINING, PILOT_SPACING, FUNCTIONS, CFO = 2, 4, 3, 0.35

    def __init__(self, rng: Generator, blocks: int, noise_var: float, error: float) -> None:
        self.link = link = _two_paths(0.05, continuous_phase=True)
        self.first_estimate, self.first_variance = self.CFO + error, error**2
        self.noise_var = noise_var
        self.symbols = psk_symbols((blocks, link.subcarriers), order=4, rng=rng)
        clean = link.transmit(self.symbols, link.draw_gains(blocks, rng=rng), cfo=self.CFO)
        self.received = add_noise(clean, noise_var=noise_var, rng=rng)

    def dynamics(self) -> tuple[Array, Array, Array]:
        """Return A, U and the first symbol's covariance, for all paths."""
        model = basis_expansion(self.link, functions=self.FUNCTIONS)
        powers = np.diag(self.link.powers)
        transition = np.kron(np.eye(self.link.paths), model.transition)
        return transition, np.kron(powers, model.innovation), np.kron(powers, model.covariance)

    def whitened(self) -> tuple[Array, Array]:
        """Return each symbol's time samples and regressor, scaled to noise of power 1.

        As in the library, the power that the basis cannot hold counts as noise.
        """
        model = basis_expansion(self.link, functions=self.FUNCTIONS)
        left_out = 1 - np.trace(model.covariance) / self.link.subcarriers
        deviation = np.sqrt(self.noise_var + left_out)
        columns = self.link.path_signals(self.symbols)[..., None] * model.basis[:, None]
        samples = np.fft.ifft(self.received, norm="ortho")
        return samples / deviation, columns.reshape(*self.symbols.shape, -1) / deviation

    def library_offsets(self) -> Array:
        """Return the tracker's offset after each symbol that follows the training."""
        return kalman_track(
            self.received,
            self.symbols[: self.TRAINING],
            self.symbols[self.TRAINING :, :: self.PILOT_SPACING],
            self.link,
            noise_var=self.noise_var,
            pilot_spacing=self.PILOT_SPACING,
            cfo=self.first_estimate,
            cfo_var=self.first_variance,
            functions=self.FUNCTIONS,
        ).cfo


def draw_frame(rng: Generator) -> dict[str, Frame]:
    """Draw a short frame, with so little noise that the tracker decides every symbol rightly."""
    return {"frame": Frame(rng, 6, 1e-5, rng.uniform(0.005, 0.02))}


def two_phases() -> Figure:
    """Draw the offset's phase over three symbols: the paper's, and a real oscillator's."""
    figure, (axes,) = plot.panels(size=(6.0, 2.9))
    for continuous, name, colour, dashes in (
        (True, "A real oscillator", style.RED, "-"),
        (False, "The paper's model", style.BLUE, "--"),
    ):
        link = _two_paths(0, continuous_phase=continuous)
        phases = Frame.CFO * link.offset_ramp(3)
        axes.plot(link.sample_times(3).T, phases.T, color=colour, ls=dashes, lw=2)[0].set_label(
            name
        )
    axes.set(xlabel="Time (symbols)", ylabel="Phase (rad)")
    plot.legend(figure)
    return figure


def tracking() -> Figure:
    """Draw the tracker's error in the offset along several frames."""
    figure, (axes,) = plot.panels(size=(6.0, 3.1))
    rng = np.random.default_rng(0)
    for error in (-0.03, 0.03) * 3:
        frame = Frame(rng, 42, 0.001, error)
        errors = [error, *(frame.library_offsets() - Frame.CFO)]
        axes.plot(errors, color=style.BLUE, lw=0.9, label="Tracked: one line for each frame")
        axes.axhline(error, color=style.RED, ls="--", label="Held fixed, as in the paper")
    axes.set(xlabel="Symbols after the training", ylabel="Error of the offset (spacings)")
    plot.legend(figure)
    return figure
