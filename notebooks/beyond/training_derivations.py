"""The picture, the table and the calls of the library that derive_channel_bound.ipynb needs."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from carriersync.bounds import ChannelBound, channel_crb, channel_hcrb
from carriersync.models import (
    GaussMarkov,
    PhaseModel,
    Wiener,
    circular_noise,
    exponential_profile,
    noise_variance,
    phase_variance,
    psk_symbols,
    rayleigh_taps,
    repeated_symbol,
)
from carriersync.problems import Training
from carriersync.study import contest, plot, style
from carriersync.study.derivation import Checks

Samples = NDArray[np.complex128]


def bounds_against_snr() -> Figure:
    """Draw the three bounds and their floors, for one draw of Lin et al.'s link."""
    size, taps, step_var = 64, 10, phase_variance(1)
    rng = np.random.default_rng(1)
    training = repeated_symbol(psk_symbols(size // 2, order=4, rng=rng))
    channel = rayleigh_taps(exponential_profile(taps, decay=4), rng=rng)
    channel /= np.linalg.norm(channel)
    snrs_db = range(0, 61, 2)

    def bounds(model: Wiener) -> NDArray[np.float64]:
        at = partial(channel_hcrb, training, channel, phase_model=model)
        return np.array([at(noise_var=noise_variance(snr_db)) for snr_db in snrs_db]).T

    offset, plain, aligned = bounds(Wiener(step_var))
    crlb = [channel_crb(training, taps=taps, noise_var=noise_variance(x)) for x in snrs_db]
    figure, (left, right) = plot.panels(1, 2, titles=["The offset", "The channel"], size=(7, 3.9))
    floor: dict[str, Any] = {"color": style.GREY, "linestyle": ":", "label": "Floor"}
    known: dict[str, Any] = {"color": style.BLACK, "linestyle": "--"}
    left.semilogy(snrs_db, offset, color=style.BLUE, label="Hybrid bound")
    left.semilogy(snrs_db, bounds(Wiener(0))[0], label="No phase noise", **known)
    left.axhline(step_var / (size - 1) * (size / (2 * np.pi)) ** 2, **floor)
    left.set(xlabel="SNR (dB)", ylabel="Bound (squared subcarrier spacings)")
    right.semilogy(snrs_db, plain, color=style.BLUE, label="Hybrid bound")
    right.semilogy(snrs_db, aligned, color=style.RED, linestyle="-.", label="Rotation removed")
    right.semilogy(snrs_db, crlb, label="CRLB: phase known", **known)
    right.axhline(step_var, **floor)
    right.set(xlabel="SNR (dB)", ylabel="Bound over the channel's power")
    for axes in (left, right):
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22))
    return figure


def confirm_long_channel(checks: Checks) -> None:
    """Check that the bound with the rotation removed has a floor at L = N / 2, but not at 10."""
    falls = []
    for taps in (10, 32):
        problem = Training(taps=taps)
        drawn = [problem.draw(20, snr_db=snr, rng=np.random.default_rng(1)) for snr in (70, 80)]
        before, after = (problem.bounds(one)["hybrid bound"]["channel"] for one in drawn)
        falls.append(10 * np.log10(before.mean() / after.mean()))
    checks.confirms(
        "a long channel keeps a floor",
        [falls[0] > 9, falls[1] < 1],
        scope="N = 64, Wiener noise and 20 channels",
        note=f"From 70 to 80 dB the bound falls by {falls[0]:.1f} dB with 10 taps, and by "
        f"{falls[1]:.1f} dB with 32.",
    )


def gaps_to_bound(
    problem: Training,
    entrants: Mapping[str, Callable[..., Any]],
    *,
    snrs_db: list[float],
    trials: int,
) -> pd.DataFrame:
    """Return each entrant's channel error over the hybrid bound, in decibels."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".* lies below the bound")  # that is the aim
        gaps = contest(problem, entrants, snrs_db=snrs_db, trials=trials).gaps
    return gaps.query("against == 'hybrid bound' and quantity == 'channel'")


def show_gaps(gaps: pd.DataFrame) -> None:
    """Show `gaps_to_bound` as a table, with a row for each signal-to-noise ratio."""
    names = list(gaps["series"].unique())
    lines = [["SNR (dB)", *names], ["---"] * (len(names) + 1)]
    for snr_db, rows in gaps.groupby("snr_db"):
        numbers = rows[["value", "low", "high"]].to_numpy()
        entries = [f"{value:+.2f} ({low:+.2f} to {high:+.2f})" for value, low, high in numbers]
        lines.append([f"{snr_db:g}", *entries])
    plot.say("\n".join(f"| {' | '.join(line)} |" for line in lines))


def compare_hybrid_bounds(
    checks: Checks, matrices: Callable[..., Any], size: int, taps: int
) -> None:
    """Invert the derived information matrix numerically, and compare with `channel_hcrb`.

    ``matrices`` takes sigma^2, the variances of the first phase and of a step, the correlation, the
    training symbol and the taps' real and imaginary parts. It returns the information matrix, and
    the derivatives of the channel before and after its common rotation is removed.
    """

    def by_inversion(
        noise_var: float, model: PhaseModel, training: Samples, channel: Samples
    ) -> list[float]:
        correlation = model.correlation if isinstance(model, GaussMarkov) else 1
        prior = model.covariance(1).item(), model.step_var, correlation
        parts = np.r_[channel.real, channel.imag]
        information, *derivatives = matrices(noise_var / 2, *prior, training, parts)
        inverse = np.linalg.inv(information.real)
        on_taps = [np.trace(rows @ inverse @ rows.conj().T).real for rows in derivatives]
        return [inverse[0, 0] * (size / (2 * np.pi)) ** 2, *on_taps]

    def computed(
        noise_var: float, model: PhaseModel, training: Samples, channel: Samples
    ) -> ChannelBound:
        return channel_hcrb(training, channel, noise_var=noise_var, phase_model=model)

    def draw(name: str, rng: np.random.Generator) -> dict[str, Any]:
        variance = rng.uniform(0.01, 0.3)
        locked = GaussMarkov(variance, rng.uniform(0, 0.99))
        return {
            "noise_var": rng.uniform(0.01, 1),
            "model": Wiener(variance) if name == "Wiener" else locked,
            "training": circular_noise(size, noise_var=1, rng=rng),
            "channel": circular_noise(taps, noise_var=1, rng=rng),
        }

    for name in ("Wiener", "Gaussian"):
        label = f"hybrid bounds, {name}"
        checks.library(label, by_inversion, computed, name="channel_hcrb", draw=partial(draw, name))
