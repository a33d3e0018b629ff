"""Pictures and a brute-force bound for the derivation of the bound for known data."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.special import softmax
from scipy.stats import norm

from carriersync.models import apply_offset, ofdm_symbol
from carriersync.problems import Noncircular
from carriersync.study import plot, style

Floats = NDArray[np.float64]


def draw_sample_and_symbol(*, subcarriers: int, snr_db: float, cfo: float) -> Figure:
    """Draw, for BPSK and for Gaussian data, one time sample's histogram and one symbol's DFT."""
    views = ["one sample", "subcarriers", f"offset {cfo:g}"]
    titles = [f"{data}: {view}" for data in ("BPSK", "Gaussian") for view in views]
    figure, panels = plot.panels(2, 3, titles=titles, size=(8, 4.6))
    for gaussian, (histogram, *clouds) in ((False, panels[:3]), (True, panels[3:])):
        link = Noncircular(subcarriers=subcarriers, prefix=1, gaussian=gaussian, cfo=0, phase=0)
        body = link.draw(4000, snr_db=snr_db, rng=np.random.default_rng(1)).known.received[:, 1:]
        sample, across = body[:, 5].real, np.linspace(-3, 3, 31)
        histogram.hist(sample, list(across), density=True, color=style.SKY)
        histogram.plot(across, norm.pdf(across, scale=sample.std()), color=style.BLACK)
        histogram.set(xlabel="Real part", ylabel="Density", ylim=(0, 0.65))
        for axes, left in zip(clouds, (0, cfo), strict=True):
            turned = apply_offset(body[0], left, subcarriers=subcarriers, phase=-np.pi * left)
            values = np.fft.fft(turned, norm="ortho")
            axes.plot(values.real, values.imag, ".", color=style.BLUE, ms=3)
            axes.set(xlim=(-3, 3), ylim=(-1, 1), xlabel="Real part", ylabel="Imaginary part")
    return figure


def bpsk_crb(*, subcarriers: int, prefix: int, snr_db: float, draws: int) -> float:
    """Return the offset's true bound for unknown BPSK data, by summing over all 2^N symbols.

    The information is the mean square of the score, over simulated symbols. We simulate only the
    share of the known-data information that is kept, which has less noise where that share is high.
    """
    every = np.array(list(itertools.product([1, -1], repeat=subcarriers)))
    candidates = ofdm_symbol(every, prefix=prefix).conj()
    link = Noncircular(subcarriers=subcarriers, prefix=prefix, cfo=0, phase=0)
    known, truth = link.draw(draws, snr_db=snr_db, rng=np.random.default_rng(0))
    fits = 2 * (known.received @ candidates.T).real - np.sum(abs(candidates) ** 2, axis=-1)
    expected = softmax(fits / known.noise_var, axis=-1) @ candidates
    times = np.arange(subcarriers + prefix)
    slopes = np.stack([2 * np.pi * times / subcarriers, np.ones(len(times))], axis=-1)

    def simulated_bound(conjugate: NDArray[np.complex128]) -> float:
        scores = 2 / known.noise_var * (known.received * conjugate).imag @ slopes
        return float(np.linalg.inv(scores.T @ scores / draws)[0, 0])

    loss = simulated_bound(expected) / simulated_bound(
        ofdm_symbol(truth.data, prefix=prefix).conj()
    )
    return loss * float(np.linalg.inv(2 / known.noise_var * slopes.T @ slopes)[0, 0])


def draw_bounds(snrs_db: Floats, above_known_db: Mapping[str, Floats]) -> Figure:
    """Draw how far the Gaussian bound and the true one lie above the bound for known data."""
    figure, (axes,) = plot.panels(1, 1, size=(6.4, 3.4))
    looks = [{"color": style.BLACK}, {"color": style.GREEN, "marker": "o", "ls": ""}]
    for (label, gap), look in zip(above_known_db.items(), looks, strict=True):
        axes.plot(snrs_db, gap, label=label, **look)  # type: ignore[arg-type]
    axes.axhline(0, color=style.BLACK, ls="--", label="Known data")
    axes.set(xlabel="SNR (dB)", ylabel="Bound over that for known data (dB)")
    plot.legend(figure)
    return figure
