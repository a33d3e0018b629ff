"""The pictures in Fusco and Tanda's derivations."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

from carriersync.estimators import noncircular_ml
from carriersync.estimators.noncircular.gaussian_ml import correlations
from carriersync.models import ofdm_symbol, psk_symbols
from carriersync.models.noncircular import likelihood_weights
from carriersync.study import plot, style
from carriersync.study.derivation import Symbolic
from fusco_trials import received_symbols


def constellations(points: Mapping[str, Sequence[Any]]) -> Figure:
    """Draw each constellation, the squares of its points, and their mean."""
    figure, panels = plot.panels(1, len(points), titles=list(points), size=(7, 3), sharey=True)
    for axes, constellation in zip(panels, points.values(), strict=True):
        data = np.array(constellation, dtype=complex)
        squares, mean = data**2, np.mean(data**2)
        axes.plot(data.real, data.imag, "o", color=style.BLUE, label="Data $a$")
        hollow: dict[str, Any] = {"color": style.RED, "mfc": "none", "ms": 11}
        axes.plot(squares.real, squares.imag, "s", label="Their squares $a^2$", **hollow)
        axes.plot(mean.real, mean.imag, "k+", ms=16, label="The squares' mean, $b$")
        axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), xlabel="Real part", aspect="equal")
        axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    panels[0].set(ylabel="Imaginary part")
    plot.legend(figure)
    return figure


def partners(size: int, prefix: int) -> Figure:
    """Draw one symbol of real data, and which of its samples are correlated."""
    titles = ["One symbol of real data", "Which samples are correlated"]
    figure, (wave, pattern) = plot.panels(
        1, 2, titles=titles, size=(7, 3.6), width_ratios=[1.35, 1]
    )
    sent = ofdm_symbol(psk_symbols(size, order=2, rng=np.random.default_rng(1)), prefix=prefix)
    wave.plot(sent.real, ".-", color=style.BLACK, label="Real part")
    wave.plot(sent.imag, ".--", color=style.GREEN, label="Imaginary part")
    for start in (0, size):
        wave.axvspan(start - 0.5, start + prefix - 0.5, color=style.SKY, alpha=0.25, lw=0)
    for centre in (prefix, prefix + size // 2):
        wave.axvline(centre, color=style.RED, ls=":", lw=1.8)
    ticks = range(0, size + prefix, prefix)
    wave.set(xlabel="Sample $k$", ylabel="Amplitude of $s(k)$", xticks=ticks)

    k, m = np.indices((size + prefix, size + prefix))
    copies, mirrors = (k - m) % size == 0, (k + m - 2 * prefix) % size == 0
    pattern.plot(
        m[copies], k[copies], "s", color=style.BLUE, mfc="none", label="Itself or its copy"
    )
    pattern.plot(m[mirrors], k[mirrors], "o", color=style.RED, ms=3.5, label="Mirror image")
    pattern.set(xlabel="Sample $m$", ylabel="Sample $k$", xticks=ticks, yticks=ticks)
    pattern.invert_yaxis()
    plot.legend(figure, columns=4)
    return figure


def likelihood(*, size: int, prefix: int, noise_var: float, cfo: float, phase: float) -> Figure:
    """Draw (9) for one noisy symbol of real data, and its height at the best phase."""
    link: dict[str, Any] = {"prefix": prefix, "noise_var": noise_var}
    rng = np.random.default_rng(0)
    (received,) = received_symbols(rng, 1, subcarriers=size, cfo=cfo, phase=phase, **link)
    weights = likelihood_weights(size, prefix, noise_var, 1)
    a, c, d = (weights.scale * part for part in correlations(received, prefix, weights))
    offsets, phases = np.linspace(-0.5, 0.5, 201), np.linspace(-np.pi / 2, np.pi / 2, 201)
    rotation = np.exp(-2j * np.pi * offsets)
    gamma = np.exp(1j * (4 * np.pi * offsets * prefix / size + 2 * phases[:, None]))
    surface = (a * rotation + gamma.conj() * (c + d * rotation)).real

    titles = ["The log-likelihood", "Along the ridge"]
    figure, (both, ridge) = plot.panels(1, 2, titles=titles, size=(7, 3.5))
    filled = both.contourf(offsets, phases, surface, levels=14, cmap="Greys")
    figure.colorbar(filled, label=r"$\Lambda$")
    found = noncircular_ml(received, **link)
    both.plot(cfo, phase, "o", color=style.ORANGE, mfc="none", ms=11, mew=1.5, label="Truth")
    both.plot(found.cfo, found.phase, "*", color=style.SKY, ms=8, label="Estimate")
    across = r"Offset $\varepsilon$ (subcarrier spacings)"
    both.set(xlabel=across, ylabel=r"Phase $\phi$ (rad)")
    both.grid(visible=False)
    from_prefix = (a * rotation).real
    heights = [
        ("Both terms", from_prefix + abs(c + d * rotation), style.BLUE, "-"),
        ("Prefix term alone", from_prefix, style.RED, "--"),
    ]
    for label, height, colour, dash in heights:
        ridge.plot(offsets, height - height.max(), color=colour, ls=dash, label=label)
    ridge.axvline(cfo, color=style.ORANGE)
    ridge.set(xlabel=across, ylabel=r"$\Lambda$, less its maximum")
    plot.legend(figure, columns=4)
    return figure


def bounds(curves: Mapping[str, Sequence[tuple[Symbolic, Symbolic]]], snr: Symbolic) -> Figure:
    """Draw each named case's (bound, asymptote) against the SNR: the offset's, then the phase's."""
    figure, panels = plot.panels(1, 2, titles=["Offset", "Phase"], size=(7, 3.7))
    snrs_db = np.linspace(-10, 30, 81)
    for (label, pairs), colour, dash in zip(
        curves.items(), style.COLOURS, style.DASHES, strict=False
    ):
        for axes, pair in zip(panels, pairs, strict=False):
            evaluate: Callable[..., Any] = sp.lambdify(snr, pair, "math")
            exact, limit = np.transpose([evaluate(10 ** (x / 10)) for x in snrs_db])
            axes.semilogy(snrs_db, exact, color=colour, ls=dash, lw=1.6, label=label)
            axes.semilogy(snrs_db, limit, color=colour, ls=":", lw=1)
    panels[0].set(xlabel="SNR (dB)", ylabel="Bound (subcarrier spacings²)")
    panels[1].set(xlabel="SNR (dB)", ylabel="Bound (rad²)")
    plot.legend(figure, [plot.key("Asymptotes", linestyle=":")], columns=4)
    return figure
