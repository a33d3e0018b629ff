"""The pictures in the derivations of Simon et al."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.linalg import block_diag

from carriersync.bounds import fading_hcrb
from carriersync.models import FadingLink, basis_expansion, psk_symbols
from carriersync.study import plot, style
from simon_derivations import RECEIVERS, Array, gain_covariance, path_signals
from simon_link import paper_link

WIDE = (7.2, 3.3)


def channel_matrices() -> Figure:
    """Draw |H_k| without motion or offset, with motion, and with both."""
    link = FadingLink(16, 2, [0, 1.5], [2, 1], doppler=0.1)
    fading = link.draw_gains(1, rng=np.random.default_rng(0))
    still = np.broadcast_to(fading.mean(axis=1, keepdims=True), fading.shape)
    cases = {"Still": (still, 0), "Fading": (fading, 0), "Fading, with an offset": (fading, 0.35)}
    figure, panels = plot.panels(1, 3, titles=list(cases), size=(7.2, 2.7), sharey=True)
    for axes, (gains, cfo) in zip(panels, cases.values(), strict=True):
        matrix = np.abs(link.transmit(np.eye(16)[:, None], gains, cfo=cfo)[:, 0].T)
        decibels = 20 * np.log10(np.maximum(matrix / matrix.max(), 1e-6))
        image = axes.imshow(decibels, cmap="Blues", vmin=-50, vmax=0)
        axes.set(xlabel="Subcarrier sent, $m$", xticks=[0, 5, 10, 15], yticks=[0, 5, 10, 15])
        axes.grid(False)
    panels[0].set_ylabel("Subcarrier received, $n$")
    figure.colorbar(image, ax=panels, label="Relative power (dB)", shrink=0.85)
    return figure


def polynomial_fits() -> Figure:
    """Draw one path's gain, its fits within each symbol, and the power that a basis leaves out."""
    titles = ["One path's gain, and its fits", "What the basis leaves out"]
    figure, (track, residue) = plot.panels(1, 2, titles=titles, size=WIDE)
    link = FadingLink(128, 16, [0], [1], doppler=0.15)
    gains = link.draw_gains(5, rng=np.random.default_rng(0))[..., 0].real
    times = link.sample_times(5)
    track.plot(times.T, gains.T, color=style.GREY, lw=4, alpha=0.4)[0].set_label("True gain")
    for functions, colour, dashes in ((1, style.RED, "--"), (3, style.BLUE, "-")):
        basis = basis_expansion(link, functions=functions).basis
        lines = track.plot(times.T, basis @ basis.T @ gains.T, color=colour, ls=dashes)
        lines[0].set_label(f"Fit with $N_c$ = {functions}")
    track.set(xlabel="Time (symbols)", ylabel="Real part of the gain")
    counts = [1, 2, 3, 4]
    held = [np.trace(basis_expansion(link, functions=count).covariance) for count in counts]
    residue.semilogy(counts, 1 - np.array(held) / link.subcarriers, "o-", color=style.BLACK)
    residue.set(xlabel="Basis functions, $N_c$", ylabel="Share of the mean power", xticks=counts)
    plot.legend(figure)
    return figure


def _draw_climb(
    hill: Axes, offsets: Array, likelihood: Array, lower_curves: Sequence[Array], iterates: Array
) -> None:
    top = likelihood.max()
    hill.plot(offsets, likelihood - top, color=style.BLACK, lw=1.8, label="Log-likelihood")
    for i, curve in enumerate(lower_curves):
        hill.plot(offsets, curve - top, "--", color=style.BLUE, label="$Q$, shifted to touch it")
        height = np.interp(iterates[i], offsets, likelihood) - top
        hill.plot(iterates[i], height, "o", color=style.BLUE, label="EM's estimates")
    depth = top - np.interp(iterates[0], offsets, likelihood)
    hill.set(
        xlabel=r"Offset $\nu$ (subcarrier spacings)",
        ylabel="Log-likelihood, from its peak",
        ylim=(-1.4 * depth, 0.1 * depth),
    )


def climbing(
    offsets: Array, likelihood: Array, lower_curves: Sequence[Array], iterates: Array, peak: float
) -> Figure:
    """Draw the likelihood above the first few Q, and the distance that EM has left to go."""
    titles = ["Each $Q$ lies under the likelihood", "Steps are shorter than the error"]
    figure, (hill, errors) = plot.panels(1, 2, titles=titles, size=(7.2, 3.5))
    _draw_climb(hill, offsets, likelihood, lower_curves, iterates)
    steps, count = np.abs(np.diff(iterates)), np.arange(1, len(iterates))
    errors.plot(count, np.abs(iterates[1:] - peak), color=style.RED, label="Distance to the peak")
    errors.plot(count, steps, "-.", color=style.GREEN, label="Length of the last step")
    errors.set(xlabel="Iteration, $i$", ylabel="Subcarrier spacings", yscale="log")
    plot.legend(figure)
    return figure


def matrix_patterns() -> Figure:
    """Draw where the data's part, the prior's part and the inverse in (29) are not zero."""
    link = FadingLink(4, 1, [0, 0.7], [1, 1], doppler=0.7)
    symbols = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 4)))
    spreads = [np.hstack([np.diag(u) for u in one.T]) for one in path_signals(link, symbols)]
    data = block_diag(*[spread.conj().T @ spread for spread in spreads], np.ones((1, 1)))
    prior = block_diag(np.linalg.inv(gain_covariance(link, 2)), np.zeros((1, 1)))
    titles = ["From the data", "From the prior", "The inverse of their sum"]
    figure, panels = plot.panels(1, 3, titles=titles, size=(7.2, 2.9), sharey=True)
    places = [1.5, 5.5, 9.5, 13.5, 16]
    names = [*(rf"$\alpha_{{{path},{k}}}$" for k in (0, 1) for path in (0, 1)), r"$\nu$"]
    for axes, matrix in zip(panels, (data, prior, np.linalg.inv(data + prior)), strict=True):
        axes.imshow(np.abs(matrix) > 1e-12, cmap="Blues", vmin=0, vmax=1.4)
        axes.set_xticks(places, names)
        axes.set_yticks(places, names)
        axes.set_xlabel("Unknown (column)")
        axes.grid(False)
        for edge in (3.5, 7.5, 11.5, 15.5):
            axes.axhline(edge, color=style.GREY, lw=0.5)
            axes.axvline(edge, color=style.GREY, lw=0.5)
    panels[0].set_ylabel("Unknown (row)")
    return figure


def modes_and_bounds() -> Figure:
    """Draw the eigenvalues of one path's covariance, and both bounds against K."""
    titles = ["Eigenvalues of one path's covariance", "What more symbols buy"]
    figure, (modes, bounds) = plot.panels(1, 2, titles=titles, size=WIDE)
    sizes = np.linalg.eigvalsh(gain_covariance(FadingLink(128, 16, [0], [1], 0.1), 2))[::-1]
    order, relative = np.arange(1, 13), np.maximum(sizes[:12] / sizes[0], 1e-14)
    modes.semilogy(order, relative, "o", color=style.BLACK)
    modes.axhspan(1e-16, 1e-14, color=style.GREY, alpha=0.25, label="Lost in rounding")
    modes.set(
        xlabel="Eigenvalue's place, of 256", ylabel="Relative to the largest", ylim=(1e-16, 9)
    )
    modes.set_xticks([1, 4, 8, 12])
    counts = [1, 2, 3, 5, 10, 20]
    symbols = psk_symbols((20, 128), order=4, rng=np.random.default_rng(0))
    found = np.array([fading_hcrb(symbols[:k], paper_link(), noise_var=0.005) for k in counts])
    cfo, gains = 10 * np.log10(found / found[0]).T
    bounds.plot(counts, gains, color=style.BLUE, label="Bound on the gains")
    bounds.plot(counts, cfo, "--", color=style.RED, label="Bound on the offset")
    bounds.set(
        xlabel="Known symbols, $K$", ylabel="Relative to $K$ = 1 (dB)", xticks=[1, 5, 10, 20]
    )
    plot.legend(figure)
    return figure


def leaning_ellipses(positive: Array, negative: Array) -> Figure:
    """Draw e^T Fi e = 1 for the information matrices of two opposite gains, and for their mean."""
    figure, (axes,) = plot.panels(size=(5.6, 3.5))
    angles = np.linspace(0, 2 * np.pi, 200)
    for matrix, label, colour, dashes in (
        (positive, r"Gain $\alpha = 1$", style.BLUE, "--"),
        (negative, r"Gain $\alpha = -1$", style.RED, "-."),
        ((positive + negative) / 2, "Their matrices averaged", style.BLACK, "-"),
    ):
        outline = np.linalg.cholesky(np.linalg.inv(matrix)) @ [np.cos(angles), np.sin(angles)]
        axes.plot(*outline, color=colour, ls=dashes, label=label)
    axes.set(
        xlabel=r"Error in the gain's imaginary part $b$, with $\sigma^2$ = 0.01",
        ylabel=r"Error in the offset $\nu$",
    )
    plot.legend(figure)
    return figure


def gaps_by_channel(gaps: pd.DataFrame) -> Figure:
    """Draw how far each receiver's gains lie above their bound, with a row for each channel."""
    figure, (axes,) = plot.panels(size=(6.6, 2.9))
    axes.axvline(0, color=style.BLACK, lw=0.8)
    looks = (style.BLUE, "o", -0.1), (style.GREY, "s", 0.1)
    for name, (colour, marker, shift) in zip(RECEIVERS, looks, strict=True):
        rows = gaps[gaps["series"] == name]
        places = np.arange(len(rows))
        bars = [rows["value"] - rows["low"], rows["high"] - rows["value"]]
        axes.errorbar(rows["value"], places + shift, xerr=bars, fmt=marker, c=colour, label=name)
        axes.set_yticks(places, rows["channel"])
    axes.invert_yaxis()
    axes.set_xlabel("The gains' MSE over their hybrid bound (dB)")
    plot.legend(figure)
    return figure


def first_rounds(
    first: complex,
    second: complex,
    noise_var: float,
    offsets: Array,
    likelihood: Array,
    lower_curves: Sequence[Array],
    guesses: Array,
) -> Figure:
    """Draw EM's first round on two samples as arrows, and its first few as a climb."""
    titles = ["The first round, from a guess of 0", "The first three rounds"]
    figure, (plane, hill) = plot.panels(1, 2, titles=titles, size=(7.2, 3.5))
    gain = (first + second) / (2 + noise_var)
    for tip, name, colour in (
        (first, "$r_0$", style.BLACK),
        (second, "$r_1$", style.BLACK),
        (gain, r"$\hat c$", style.BLUE),
    ):
        plane.annotate(
            "",
            (tip.real, tip.imag),
            (0, 0),
            arrowprops={"fc": colour, "ec": colour, "width": 1, "headwidth": 7, "headlength": 8},
        )
        beyond = tip * (1 + 0.1 / abs(tip))
        plane.text(beyond.real, beyond.imag, name, color=colour, ha="center", va="center")
    for start, end, name, colour in (
        (first, gain, "Absorbed by the gain", style.GREY),
        (gain, second, r"$\pi$ times the next guess", style.RED),
    ):
        arc = 0.35 * np.exp(1j * np.linspace(np.angle(start), np.angle(end)))
        plane.plot(arc.real, arc.imag, color=colour, lw=2, label=name)
    plane.set(
        xlim=(-0.5, 1.25),
        ylim=(-0.2, 1.2),
        aspect="equal",
        xlabel="Real part",
        ylabel="Imaginary part",
    )
    _draw_climb(hill, offsets, likelihood, lower_curves, guesses)
    plot.legend(figure)
    return figure
