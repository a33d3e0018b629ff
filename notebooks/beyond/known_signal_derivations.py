"""What derive_joint_map keeps out of sight: exact arithmetic, the library, draws and pictures."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from numpy.typing import NDArray

from carriersync.estimators import joint_map, known_channel_map
from carriersync.study import plot, style
from carriersync.study.derivation import Symbolic

Samples = NDArray[np.complex128]


def exact_numbers(*symbols: Symbolic) -> Any:
    """Return a converter to rational functions of the symbols, which cancel as they go."""
    return sp.QQ.frac_field(*symbols)


def residuals(field: Any, matrix: Symbolic, right: Symbolic, solution: Sequence[Any]) -> list[Any]:
    """Return what is left of linear equations when a solution in ``field`` is put in."""
    return [
        field.to_sympy(sum(field(a) * x for a, x in zip(row, solution, strict=True)) - field(side))
        for row, side in zip(matrix.tolist(), right, strict=True)
    ]


def short_symbol(rng: np.random.Generator) -> dict[str, Any]:
    """Draw four received and known samples, and both variances."""
    signal = rng.uniform(0.5, 2, 4) * np.exp(2j * np.pi * rng.random(4))
    return {
        "received": signal * rng.uniform(0.8, 1.2, 4) * np.exp(1j * rng.uniform(-0.3, 0.3, 4)),
        "signal": signal,
        "noise_var": rng.uniform(0.01, 1),
        "step_var": rng.uniform(0.001, 0.1),
    }


def library_mode(start: str) -> Callable[..., list[Any]]:
    """Return the track and the offset of `joint_map`, run until nothing changes."""

    def mode(received: Samples, signal: Samples, noise_var: float, step_var: float) -> list[Any]:
        found = joint_map(
            received, signal, noise_var=noise_var, step_var=step_var, start=start, tolerance=0
        )
        return [*found.phase_noise, found.cfo]

    return mode


def library_small_angle(
    received: Samples, signal: Samples, noise_var: float, step_var: float
) -> Samples:
    """Return the track and the offset of `known_channel_map`, each as a point on the unit circle.

    A relative tolerance on those points is an absolute one on the estimates, which may be near 0.
    """
    found = known_channel_map(received, signal, noise_var=noise_var, step_var=step_var)
    return np.asarray(np.exp(1j * np.append(found.phase_noise, found.cfo)))


def valley(size: int = 64, step_var: float = 1e-3) -> Figure:
    """Draw the quadratic cost over the offset and a tilt of the track, with two ways down."""
    snrs_db = [0, 15]
    titles = [f"SNR {snr_db} dB" for snr_db in snrs_db]
    figure, panels = plot.panels(1, 2, titles=titles, size=(6.8, 3.8), sharey=True)
    offset, tilt = np.meshgrid(*[np.linspace(-0.12, 0.12, 121)] * 2)
    prior = (size - 1) / step_var
    for axes, snr_db in zip(panels, snrs_db, strict=True):
        data = 2 * 10 ** (snr_db / 10) * np.sum(np.arange(size) ** 2)
        cost = (2 * np.pi / size) ** 2 * (data * (offset + tilt) ** 2 + prior * tilt**2) / 2
        axes.contour(offset, tilt, cost, [0.25, 1, 2.25, 4], colors=style.GREY, linewidths=0.7)
        path = [(0.1, 0.0)]
        for _ in range(6):
            best_tilt = -path[-1][0] * data / (data + prior)
            path += [(path[-1][0], best_tilt), (-best_tilt, best_tilt)]
        axes.plot(*np.transpose(path), ".-", color=style.RED, label="Six rounds, each in turn")
        axes.plot([0.1, 0], [0, 0], "o-", color=style.BLUE, label="One joint step")
        axes.set(xlabel="Offset's error (subcarrier spacings)", xticks=[-0.1, 0, 0.1])
        axes.grid(False)
    panels[0].set_ylabel("Track's tilt (subcarrier spacings)")
    plot.legend(figure)
    return figure
