"""The pictures in the derivations of Lin et al, at the paper's settings."""

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import circulant

from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models import (
    PhaseModel,
    Wiener,
    noise_variance,
    ofdm_symbol,
    phase_variance,
    psk_symbols,
)
from carriersync.problems import Training
from carriersync.study import plot, style
from lin_trials import Reals, locked_oscillator, phase_error

SIZE, HALF, TAPS = 64, 32, 10
WIENER = Wiener(phase_variance(1))
MODELS: dict[str, PhaseModel] = {"Wiener": WIENER, "Gaussian": locked_oscillator(4, 100e3, 20e6)}


def _between_halves(covariance: Reals) -> Reals:
    subtract = np.hstack([-np.eye(len(covariance) // 2), np.eye(len(covariance) // 2)])
    return np.asarray(subtract @ covariance @ subtract.T)


def offset_weights() -> Figure:
    """Draw what each pair of samples says of the offset, and the weights that (19) gives them."""
    titles = ["What each pair of samples says", "How much (19) trusts each pair"]
    figure, (angles, weights) = plot.panels(1, 2, titles=titles, size=(7, 3.3))
    rng = np.random.default_rng(1)
    for name, model, colour, marker in [
        ("Thermal noise only", Wiener(0), style.GREY, "."),
        ("With phase noise", WIENER, style.BLUE, "x"),
    ]:
        known, truth = Training(phase_model=model).draw(1, snr_db=40, rng=rng)
        first, second = np.split(known.received[0], 2)
        error = np.angle(first.conj() * second * np.exp(-1j * np.pi * truth.cfo))
        angles.plot(np.rad2deg(error), color=colour, marker=marker, ms=4, lw=0.8, label=name)
    angles.set(xlabel="Pair $n$", ylabel=r"Angle less $\pi\epsilon$ (degrees)")
    angles.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22))

    difference = _between_halves(WIENER.covariance(SIZE))
    for snr_db, colour, dashes in zip([10, 20, 30], style.COLOURS[1:], style.DASHES, strict=False):
        matrix = difference + 2 * noise_variance(snr_db) * np.eye(HALF)
        found = np.linalg.solve(matrix, np.ones(HALF))
        weights.plot(found / found.mean(), color=colour, linestyle=dashes, label=f"{snr_db} dB")
    weights.axhline(1, color=style.BLACK, linestyle=":", label="Moose")
    weights.set(xlabel="Pair $n$", ylabel="Relative weight $b_n$")
    weights.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
    return figure


def cost_and_phase() -> Figure:
    """Draw Table I's cost against the offset, and the total phase at the best offset."""
    problem = Training(symbol="full", max_cfo=0.4, search_range=0.5)
    known, truth = drawn = problem.draw(1, snr_db=30, rng=np.random.default_rng(1))
    offsets = np.linspace(-0.5, 0.5, 201)
    titles = ["The cost of each offset", "The phase at the best offset"]
    figure, (costs, phases) = plot.panels(1, 2, titles=titles, size=(7, 3.5))
    for name, model, colour, dashes in [
        ("Phase noise ignored", Wiener(0), style.RED, "--"),
        ("Phase noise fitted", WIENER, style.BLUE, "-"),
    ]:
        system = PhaseSystem(known.received, known.training, TAPS, known.noise_var, model)
        cost = system.cost(offsets, np.zeros(len(offsets), np.int64)) / known.noise_var
        costs.semilogy(offsets, cost, color=colour, linestyle=dashes, label=name)
    costs.axvline(truth.cfo[0], color=style.BLACK, linestyle=":", label="True offset")
    costs.set(xlabel=r"Offset $\epsilon$ (subcarrier spacings)", ylabel=r"Least cost $\mathcal{L}$")
    costs.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25))

    found = problem.estimators()["original JCPCE"](known)
    total = truth.phase_noise + phase_error(drawn, found)
    phases.plot(np.rad2deg(truth.phase_noise[0]), color=style.BLACK, label="True phase noise")
    phases.plot(np.rad2deg(found.phase_noise[0]), color=style.BLUE, label="Estimate")
    label = "Plus the ramp of the offset's error"
    phases.plot(np.rad2deg(total[0]), color=style.GREY, linestyle="--", label=label)
    phases.set(xlabel="Sample $n$", ylabel="Phase (degrees)")
    phases.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25))
    return figure


def tap_overlaps() -> Figure:
    """Draw S^H S for a full symbol, a repeated one, and one that leaves half of the band empty."""
    symbols = psk_symbols(SIZE, order=4, rng=np.random.default_rng(1))
    # Each is the first column of S, for symbols of energy 1.
    columns = {
        "Full symbol (2)": ofdm_symbol(symbols) / np.sqrt(SIZE),
        "Repeated symbol (20)": np.tile(ofdm_symbol(symbols[:HALF]), 2) / np.sqrt(HALF),
        "Half the band empty": ofdm_symbol(symbols * (np.arange(SIZE) < HALF)) / np.sqrt(HALF),
    }
    figure, panels = plot.panels(1, 3, titles=list(columns), size=(7, 2.5), sharey=True)
    for axes, first in zip(panels, columns.values(), strict=True):
        delays = circulant(first)[:, :TAPS]
        image = axes.imshow(abs(delays.conj().T @ delays), cmap="Blues", vmin=0, vmax=2)
        axes.set(xlabel="Tap $l'$", xticks=[0, 3, 6, 9], yticks=[0, 3, 6, 9])
        axes.grid(visible=False)
    panels[0].set(ylabel="Tap $l$")
    figure.colorbar(image, ax=panels, label=r"$|S^H S| \,/\, 2\rho^2$", shrink=0.8)
    return figure


def oscillators() -> Figure:
    """Draw twenty phase tracks of each oscillator, in a band of one standard deviation."""
    figure, panels = plot.panels(1, 2, titles=list(MODELS), size=(7, 2.6), sharey=True)
    rng = np.random.default_rng(1)
    for axes, model in zip(panels, MODELS.values(), strict=True):
        deviation = np.rad2deg(np.sqrt(model.covariance(SIZE).diagonal()))
        axes.fill_between(range(SIZE), -deviation, deviation, color=style.GREY, alpha=0.2, lw=0)
        axes.plot(np.rad2deg(model.draw((20, SIZE), rng=rng)).T, color=style.BLUE, lw=0.4)
        axes.set(xlabel="Sample $n$")
    panels[0].set(ylabel=r"$\theta_n$ (degrees)")
    return figure


def sparse_inverses(size: int) -> Figure:
    """Draw the Wiener covariance, its inverse, and the inverse of Lemma 1's covariance."""
    covariance = WIENER.covariance(size)
    matrices = {
        r"$\Phi$": covariance,
        r"$\Phi^{-1}$": np.linalg.inv(covariance),
        r"$\Phi_\Delta^{-1}$": np.linalg.inv(_between_halves(covariance)),
    }
    figure, panels = plot.panels(1, 3, titles=list(matrices), size=(7, 2.4))
    for axes, matrix in zip(panels, matrices.values(), strict=True):
        # The square root makes small entries visible.
        scaled = np.round(matrix / abs(matrix).max(), 9)
        image = axes.imshow(np.sign(scaled) * np.sqrt(abs(scaled)), cmap="RdBu", vmin=-1, vmax=1)
        ends = [0, len(matrix) - 1]
        axes.set(xlabel="Column", ylabel="Row", xticks=ends, yticks=ends)
        axes.grid(visible=False)
    bar = figure.colorbar(image, ax=panels, shrink=0.8)
    bar.set_ticks([-1, 0, 1], labels=["negative", "zero", "positive"])
    return figure
