"""The numerical side of the two derivations: library calls, random draws and pictures.

Every formula that is evaluated here is handed in by a notebook, which derived it.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special

from carriersync.bounds import tone_crb, tone_crb_high_snr, tone_crb_low_snr, tone_mcrb
from carriersync.estimators import tikhonov_ml
from carriersync.models import (
    noise_variance,
    phase_variance,
    tone_log_likelihood,
    tone_samples,
    wrap,
)
from carriersync.problems import Known, Tone
from carriersync.study import contest, plot, style
from carriersync.study.algebra import complex_normal
from carriersync.study.derivation import Checks, Symbolic
from carriersync.study.measured import Measured, pick

Array = NDArray[Any]


def _bessel(order: Any, x: Array) -> Array:
    # The general routine is several times slower than the one for order 0.
    return np.asarray(special.iv(order, x) if np.any(order) else special.i0(x))


def numerical(symbols: Sequence[Any], expression: Symbolic) -> Callable[..., Array]:
    """Turn a formula into a function of arrays."""
    function: Callable[..., Array] = sp.lambdify(
        symbols, expression, [{"besseli": _bessel}, "numpy"], cse=True
    )
    return function


def compare_likelihood(
    checks: Checks, equation: str, formula: Callable[..., Array], size: int, likelihood: str
) -> None:
    """Compare ``formula(z_0, ..., rho_1, ..., sigma)``, which is ln p, with the library's."""

    def draw(rng: np.random.Generator) -> dict[str, Any]:
        return {
            "samples": complex_normal(rng, (size,)),
            "times": np.cumsum(rng.integers(1, 5, size)),
            "cfo": rng.uniform(-0.5, 0.5),
            "noise_var": rng.uniform(0.5, 2),
            "step_var": rng.uniform(0.05, 0.5),
        }

    def ours(samples: Array, times: Array, cfo: float, noise_var: float, step_var: float) -> Array:
        z = samples * np.exp(-2j * np.pi * cfo * times) / (noise_var / 2)
        return formula(*z, *np.sqrt(step_var * np.diff(times)), np.sqrt(noise_var / 2)).real

    def library(
        samples: Array, times: Array, cfo: float, noise_var: float, step_var: float
    ) -> Array:
        return tone_log_likelihood(
            samples, cfo, times=times, noise_var=noise_var, step_var=step_var, likelihood=likelihood
        )

    checks.library(equation, ours, library, name="tone_log_likelihood", draw=draw)


def noisy_bursts(*, spacing: int, noise_var: float, step_var: float) -> Array:
    """Draw 100 bursts of 8 evenly spaced pilots, with offsets over the whole range.

    Half hold one tone in noise. The others hold two tones in faint noise, so that the likelihood
    has two peaks of nearly the same height.
    """
    rng = np.random.default_rng(0)
    cfo = rng.uniform(-0.5, 0.5, (3, 50)) / spacing
    times = spacing * np.arange(8)
    single = tone_samples(times, cfo[0], noise_var=noise_var, step_var=step_var, rng=rng)
    pairs = tone_samples(times, cfo[1:], noise_var=1e-3, step_var=0, rng=rng)
    return np.concatenate([single, pairs.sum(axis=0)])


def best_offsets(
    objective: Callable[[Array], Array], bursts: Array, *, spacing: int, noise_var: float
) -> Array:
    """Maximise ``objective(z)`` over the offset by brute force, on finer and finer grids.

    Each twelfth of the range is searched on its own. The first axis of ``z`` numbers the pilots.
    """
    times = spacing * np.arange(bursts.shape[1]).reshape(-1, 1, 1, 1)
    reach = 1 / (24 * spacing)
    places = np.tile(2 * reach * np.arange(12), (len(bursts), 1))
    for _ in range(9):
        cfo = places[..., None] + np.linspace(-reach, reach, 9)
        z = bursts.T[..., None, None] * np.exp(-2j * np.pi * cfo * times) / (noise_var / 2)
        values = objective(z)
        places = np.take_along_axis(cfo, values.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]
        reach /= 4
    best = places[np.arange(len(bursts)), values.max(axis=-1).argmax(axis=-1)]
    return wrap(best, period=1 / spacing)


def draw_phase_step(concentration_after: Callable[..., Array]) -> Figure:
    """Draw a sharp and a flat Tikhonov density before and after a step of the phase."""
    deviation = np.deg2rad(45)
    phases = np.linspace(-np.pi, np.pi, 256, endpoint=False)

    def density(kappa: Any) -> Array:
        return np.asarray(np.exp(kappa * np.cos(phases)) / (2 * np.pi * special.i0(kappa)))

    concentrations = (10, 0.3)
    titles = [rf"$\kappa$ = {kappa:g}" for kappa in concentrations]
    figure, panels = plot.panels(1, 2, titles=titles, size=(7, 3.2))
    for axes, kappa in zip(panels, concentrations, strict=True):
        harmonics = np.fft.rfft(density(kappa))
        exact = np.fft.irfft(harmonics * np.exp(-((np.arange(129) * deviation) ** 2) / 2))
        approximate = density(concentration_after(kappa, deviation))
        axes.plot(phases, density(kappa), ":", color=style.GREY, label="Before the step")
        axes.plot(phases, exact, color=style.BLACK, label="After it, exactly")
        axes.plot(phases, approximate, "--", color=style.RED, label="After it, by (10)")
        axes.set(xlabel="Phase (rad)", ylabel="Density (1/rad)")
    plot.legend(figure)
    return figure


def draw_likelihood() -> Figure:
    """Draw the log-likelihood of one burst, without phase noise and with it."""
    cfo = 0.1
    times = np.arange(16)
    noise_var = noise_variance(5)
    tried = np.linspace(-0.2, 0.4, 241)
    deviations = (0, 15)
    titles = ["No phase noise", rf"$\sigma_\Delta$ = {deviations[1]}°"]
    figure, panels = plot.panels(1, 2, titles=titles, size=(7, 3.4), sharey=True)
    for axes, deviation in zip(panels, deviations, strict=True):
        link: dict[str, Any] = {"noise_var": noise_var, "step_var": phase_variance(deviation)}
        burst = tone_samples(times, cfo, **link, rng=np.random.default_rng(0))
        exact = tone_log_likelihood(burst, tried, times=times, **link)
        approximate = tone_log_likelihood(burst, tried, times=times, **link, likelihood="tikhonov")
        axes.plot(tried, exact, color=style.BLACK, label="Exact, (4)")
        axes.plot(tried, approximate, "--", color=style.RED, label="Approximate, (11)")
        axes.axvline(cfo, color=style.GREY, linestyle=":", label="True offset")
        estimate = tikhonov_ml(burst, **link)
        axes.plot(estimate, approximate.max(), "s", color=style.BLUE, label="Estimate, (21)")
        axes.set_xlabel(r"Offset tried, $\nu T$ (cycles/symbol)")
    panels[0].set_ylabel(r"$\ln p(\mathbf{r} \mid \nu)$")
    plot.legend(figure, columns=4)
    return figure


class BoundComparison:
    """Compares formulas in sigma, sigma_Delta and five pilot positions with the library's."""

    def __init__(self, checks: Checks, sigma: Any, sigma_step: Any, times: Sequence[Any]) -> None:
        self._checks = checks
        self._symbols = [sigma, sigma_step, *times]

    def __call__(
        self, equation: str, bound: Symbolic, function: Callable[..., float], **options: str
    ) -> None:
        """Check ``bound``, in (cycles per symbol)^2, against ``function`` at random settings."""

        def draw(rng: np.random.Generator) -> Mapping[Any, Any]:
            positions = np.cumsum(rng.integers(1, 9, len(self._symbols) - 2))
            values = [rng.uniform(0.1, 3), rng.uniform(0.01, 0.4), *positions]
            return dict(zip(self._symbols, values, strict=True))

        def library(sigma: float, sigma_step: float, *positions: int) -> float:
            variances = {"noise_var": 2 * sigma**2, "step_var": sigma_step**2}
            taken = inspect.signature(function).parameters
            wanted = {name: value for name, value in variances.items() if name in taken}
            return function(positions, **wanted, **options)

        self._checks.library(equation, bound, library, name=function.__name__, draw=draw)


def fourier_sum(symbols: Sequence[Any], harmonic: Symbolic, order: Any) -> Callable[..., Array]:
    """Return the function that adds harmonic 0 and twice each further one, while they matter."""
    term = numerical([order, *symbols], harmonic)
    return lambda *at: np.asarray(term(0, *at) + 2 * sum(term(m, *at) for m in range(1, 12)))


def two_pilot_mean(
    quantity: Callable[..., Array], series: Callable[..., Array], noise_var: float, rho: float
) -> float:
    """Average ``quantity(a, b, phi, rho)`` over the true density of two pilots, by quadrature.

    ``series`` is the sum S of derive_bounds, to which that density is proportional.
    """
    nodes, weights = special.roots_legendre(24)
    moduli = (nodes + 1) / 2 * (1 + 4.5 * np.sqrt(noise_var))
    radial = weights * moduli * np.exp(-(moduli**2) / noise_var)
    a = moduli[:, None, None] / (noise_var / 2)
    b = a.reshape(1, -1, 1)
    phi = np.linspace(-np.pi, np.pi, 32, endpoint=False)
    density = radial[:, None, None] * radial[:, None] * series(a, b, phi, rho)
    return float(np.sum(density * quantity(a, b, phi, rho)) / np.sum(density))


def simulation_meets(value: float, times: Sequence[int], trials: int, **settings: Any) -> bool:
    """Tell whether `tone_crb` is within 4% of a value, with a 95% interval narrower than that."""
    found = tone_crb(times, **settings, rng=np.random.default_rng(0), trials=trials)
    return abs(found.value / value - 1) < 0.04 and found.value < found.high < 1.04 * found.value


def draw_walks() -> Figure:
    """Draw phase tracks without any offset, and the line that joins the ends of each."""
    steps = np.deg2rad(6) * np.random.default_rng(0).standard_normal((5, 63))
    figure, (axes,) = plot.panels(size=(6.4, 3))
    for walk, colour in zip(np.cumsum(steps, axis=-1), style.COLOURS, strict=False):
        axes.plot([0, *walk], color=colour, lw=1)
        axes.plot([0, len(walk)], [0, walk[-1]], "--", color=colour, lw=1)
    axes.set(xlabel="Symbol, $k$", ylabel=r"Phase, $\theta_k - \theta_0$ (rad)")
    keys = [plot.key("Phase noise alone"), plot.key("The offset that it imitates", linestyle="--")]
    plot.legend(figure, keys)
    return figure


def gaps_to_bounds(
    problem: Tone, estimator: Callable[[Known], object], *, snr_db: float
) -> dict[str, Measured]:
    """Return an estimator's mean squared error over CRB_MC and over CRB_simp, in decibels."""
    with warnings.catch_warnings():
        # A contest warns of an entrant below the bound, which is what we are looking for.
        warnings.filterwarnings("ignore", message=".*below")
        gaps = contest(problem, {"entrant": estimator}, snrs_db=[snr_db], trials=10_000).gaps
    return {name: pick(gaps, against=name) for name in ("CRB_MC", "CRB_simp")}


def draw_limits() -> Figure:
    """Draw the simulated bound of 16 consecutive pilots among its closed forms."""
    times = range(16)
    step_var = phase_variance(6)
    rng = np.random.default_rng(0)
    simulated_db = range(-25, 31, 5)
    simulated = [
        tone_crb(times, noise_var=noise_variance(snr), step_var=step_var, rng=rng, trials=400).value
        for snr in simulated_db
    ]
    ends = [noise_variance(snr) for snr in (-25, 30)]
    lines = {
        "Low-SNR limit": [tone_crb_low_snr(times, noise_var=v, step_var=step_var) for v in ends],
        "Modified bound": [tone_mcrb(times, noise_var=v) for v in ends],
        "Floor": [tone_crb_high_snr(times, step_var=step_var)] * 2,
    }
    figure, (axes,) = plot.panels(size=(6.4, 4))
    axes.semilogy(simulated_db, simulated, color=style.BLACK, lw=2, label="The bound")
    for (name, values), colour, dash in zip(
        lines.items(), style.COLOURS, style.DASHES[1:], strict=False
    ):
        axes.plot([-25, 30], values, color=colour, linestyle=dash, label=name)
    axes.set(xlabel="$E_S/N_0$ (dB)", ylabel="Variance ((cycles/symbol)²)", ylim=(1e-6, 1))
    plot.legend(figure, columns=4)
    return figure
