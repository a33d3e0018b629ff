"""The pictures of derive_tone_hybrid, which hands in every formula that is drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from carriersync.bounds import tone_crb, tone_crb_high_snr, tone_mcrb
from carriersync.models import noise_variance, phase_variance
from carriersync.study import plot, style

Formula = Callable[..., NDArray[Any]]


def draw_pattern(of_data: Any, of_prior: Any) -> Figure:
    """Draw which entries of the two parts of the information matrix, and their sum, are not 0."""
    data, prior = (np.array(part.tolist()) != 0 for part in (of_data, of_prior))
    colours = {"From the data": style.SKY, "From the prior": style.ORANGE, "From both": style.GREY}
    shades = ListedColormap(["white", *colours.values()])
    names = [r"$\nu$", *(rf"$\theta_{n}$" for n in range(len(data) - 1))]
    figure, panels = plot.panels(1, 3, titles=["Data", "Prior", "Their sum"], size=(7, 3))
    for axes, pattern in zip(panels, (1 * data, 2 * prior, data + 2 * prior), strict=True):
        axes.pcolor(pattern, cmap=shades, vmin=0, vmax=3, edgecolors="#dddddd", lw=0.6)
        axes.set_xticks(np.arange(len(names)) + 0.5, names)
        axes.set_yticks(np.arange(len(names)) + 0.5, names)
        axes.set(aspect="equal", ylim=(len(names), 0), xlabel="Column")
        axes.grid(False)
    panels[0].set_ylabel("Row")
    plot.legend(figure, [Patch(color=colour, label=name) for name, colour in colours.items()])
    return figure


def draw_weights(weight: Formula) -> Figure:
    """Draw ``weight(n, N, rho, sigma)`` for 32 pilots, scaled to a sum of 1."""
    steps = np.arange(1, 32)
    figure, (axes,) = plot.panels(size=(6.4, 3.2))
    for ratio, colour, marker in zip((0.02, 0.3, 5), style.COLOURS, style.MARKERS, strict=False):
        weights = weight(steps, 32, ratio, 1)
        look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 3.5}
        axes.plot(steps, weights / weights.sum(), **look, label=rf"$\rho/\sigma$ = {ratio:g}")
    axes.set(xlabel="Phase step, $n$", ylabel="Share of the weight", ylim=(0, None))
    plot.legend(figure)
    return figure


def draw_bound(hybrid: Formula) -> Figure:
    """Draw ``hybrid(N, L, sigma, sigma_Delta)`` with its limits and the simulated true bound."""
    times = range(16)
    step_var = phase_variance(6)
    snrs_db = np.linspace(-20, 30, 101)
    noise_vars = 10 ** (-snrs_db / 10)
    simulated_db = range(-20, 31, 5)
    rng = np.random.default_rng(0)
    simulated = [
        tone_crb(times, noise_var=noise_variance(snr), step_var=step_var, rng=rng, trials=400).value
        for snr in simulated_db
    ]
    closed = hybrid(len(times), 1, np.sqrt(noise_vars / 2), np.sqrt(step_var))
    modified = noise_vars * tone_mcrb(times, noise_var=1)
    floor = tone_crb_high_snr(times, step_var=step_var)
    figure, (axes,) = plot.panels(size=(6.4, 4))
    axes.semilogy(snrs_db, closed, color=style.BLUE, lw=2, label="Hybrid bound")
    axes.plot(simulated_db, simulated, "o", color=style.BLACK, mfc="none", label="True bound")
    axes.plot(snrs_db, modified, "-.", color=style.RED, label="Modified bound")
    axes.axhline(floor, linestyle=":", color=style.GREEN, label="Floor")
    axes.set(xlabel="SNR (dB)", ylabel="Variance ((cycles/symbol)²)", ylim=(3e-6, 0.1))
    plot.legend(figure, columns=4)
    return figure
