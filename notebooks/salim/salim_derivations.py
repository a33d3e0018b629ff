"""What the derivations keep out of sight: typesetting, calls of the library, draws and pictures."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sympy as sp
from matplotlib.figure import Figure
from numpy.typing import NDArray

from carriersync.bounds import phase_noise_hcrb, tone_crb_high_snr, tone_hcrb, tone_mcrb
from carriersync.estimators import ecm, phase_filter
from carriersync.models import Wiener, add_noise, apply_offset, circular_noise, noise_variance
from carriersync.problems import KnownSignal
from carriersync.problems.problem import Estimator
from carriersync.study import contest, plot, style
from carriersync.study.derivation import Symbolic

Floats = NDArray[np.float64]
Samples = NDArray[np.complex128]
Draw = Callable[[np.random.Generator], dict[Any, Any]]

SIZE, STEP_VAR = 64, 1e-3
"""The setting of the pictures, which is one of the paper's."""
SNRS_DB = np.linspace(-10, 40, 26)


# Typesetting.


def with_moduli(expression: Symbolic) -> Symbolic:
    """Write z times its conjugate as |z|^2."""
    if isinstance(expression, sp.Sum):
        return sp.Sum(with_moduli(expression.function), *expression.limits)
    for conjugate in sorted(expression.atoms(sp.conjugate), key=str):
        (value,) = conjugate.args
        expression = expression.subs(conjugate * value, sp.Abs(value, evaluate=False) ** 2)
    return expression


# Random points at which a formula is compared with the library.


def log_uniform(symbols: Sequence[Any], low: float, high: float) -> Draw:
    """Draw each symbol between two limits, uniformly on a logarithmic scale."""
    return lambda rng: {x: 10 ** rng.uniform(np.log10(low), np.log10(high)) for x in symbols}


def whole(symbols: Sequence[Any], low: int, high: int) -> Draw:
    """Draw each symbol as a whole number from ``low`` to ``high``."""
    return lambda rng: {x: int(rng.integers(low, high + 1)) for x in symbols}


def together(*draws: Draw) -> Draw:
    """Join several draws, keeping their order."""
    return lambda rng: {x: value for draw in draws for x, value in draw(rng).items()}


def short_symbol(low: float = 0, high: float = 0) -> Draw:
    """Draw eight received and known samples and both variances, for an offset between limits."""

    def draw(rng: np.random.Generator) -> dict[Any, Any]:
        signal = rng.uniform(0.5, 2, 8) * np.exp(2j * np.pi * rng.random(8))
        disturbed = signal * rng.uniform(0.8, 1.2, 8) * np.exp(1j * rng.uniform(-0.5, 0.5, 8))
        return {
            "received": apply_offset(disturbed, rng.uniform(low, high), subcarriers=8),
            "signal": signal,
            "noise_var": rng.uniform(0.01, 1),
            "step_var": rng.uniform(0.001, 0.1),
        }

    return draw


def two_angles(rng: np.random.Generator) -> dict[Any, Any]:
    """Draw two samples' tiny angles and their powers, and both variances."""
    return {
        "angles": rng.uniform(0.5e-3, 1e-3, 2) * [-1, 1],
        "powers": rng.uniform(0.5, 2, 2),
        "noise_var": rng.uniform(0.01, 0.1),
        "step_var": rng.uniform(0.01, 0.1),
    }


def eight_steps(rng: np.random.Generator) -> dict[Any, Any]:
    """Draw a walk's steps and the samples' moduli. No step is negative, so their mean is not 0."""
    return {"steps": rng.uniform(0, 0.05, 8), "moduli": rng.uniform(1, 2, 8)}


# The library, called with positional values.


def library_diagonals(start: str, sizes: Sequence[int]) -> Callable[..., list[Any]]:
    """Return the bounds on the phases and then the offset, for one size after another."""

    def diagonals(noise_var: float, step_var: float, *powers: float) -> list[Any]:
        signal = np.sqrt(powers) * np.exp(1j * np.arange(len(powers)))
        bounds = [
            phase_noise_hcrb(signal[:size], noise_var=noise_var, step_var=step_var, start=start)
            for size in sizes
        ]
        return [entry for bound in bounds for entry in (*bound.phase_noise, bound.cfo)]

    return diagonals


def library_floors(size: int, step_var: float) -> list[Any]:
    """Return the bound on the offset, and its mean over the phases, at a vanishing noise."""
    bound = phase_noise_hcrb(np.ones(size), noise_var=1e-20, step_var=step_var)
    return [bound.cfo, bound.phase_noise.mean()]


def salim_bound(size: int, noise_var: float, step_var: float, start: str = "uniform") -> float:
    """Return Salim et al.'s bound on the offset, for samples of modulus 1."""
    bound = phase_noise_hcrb(np.ones(size), noise_var=noise_var, step_var=step_var, start=start)
    return float(bound.cfo)


def tone_bound(noise_var: float, step_var: float, *gaps: int) -> float:
    """Return the hybrid bound of a tone, for pilots with the given gaps."""
    return float(tone_hcrb(np.cumsum([0, *gaps]), noise_var=noise_var, step_var=step_var))


def both_floors(size: int, step_var: float) -> list[Any]:
    """Return each paper's floor, in cycles per sample, squared."""
    salim = salim_bound(size, 1e-20, step_var) / size**2
    return [salim, tone_crb_high_snr(range(size), step_var=step_var)]


def without_phase_noise(size: int, noise_var: float) -> list[Any]:
    """Return three bounds for an unknown phase, then one for a known phase."""
    return [
        salim_bound(size, noise_var, 0) / size**2,
        tone_hcrb(range(size), noise_var=noise_var, step_var=0),
        tone_mcrb(range(size), noise_var=noise_var),
        salim_bound(size, noise_var, 0, "zero") / size**2,
    ]


def library_filter(received: Samples, signal: Samples, noise_var: float, step_var: float) -> Floats:
    """Return the filter's track."""
    return phase_filter(received, signal, noise_var=noise_var, step_var=step_var)


def library_step(received: Samples, signal: Samples, noise_var: float, step_var: float) -> Floats:
    """Return ECM's offset after one M-step from an offset of zero."""
    return ecm(
        received, signal, noise_var=noise_var, step_var=step_var, max_cfo=0, max_iterations=2
    ).cfo


def library_ecm(
    received: Samples, signal: Samples, noise_var: float, step_var: float, threshold: float
) -> list[Any]:
    """Return the number of passes, the offset and the track of a whole run."""
    found = ecm(received, signal, noise_var=noise_var, step_var=step_var, threshold=threshold)
    return [found.iterations, found.cfo, *found.phase_noise]


def library_two_passes(angles: Floats, powers: Floats, noise_var: float, step_var: float) -> Floats:
    """Return ECM's offset after two M-steps from an offset of zero."""
    signal = np.sqrt(powers)
    link: dict[str, Any] = {"noise_var": noise_var, "step_var": step_var, "max_cfo": 0}
    return ecm(signal * np.exp(1j * angles), signal, threshold=0, max_iterations=3, **link).cfo


def library_rest(steps: Floats, moduli: Floats) -> Floats:
    """Return the offset at which ECM rests, on noiseless samples that have no offset."""
    received = moduli * np.exp(1j * np.cumsum(steps))
    # With much less noise a pass changes the fit by less than its rounding, and (22) stops early.
    link: dict[str, Any] = {"noise_var": STEP_VAR / 10, "step_var": STEP_VAR}
    return ecm(received, moduli, threshold=0, max_iterations=50_000, **link).cfo


# Attempts on the bound.


class Attempt(NamedTuple):
    """An estimator on a link whose walk has one start, against the bound for one start."""

    entrant: str
    start: str
    bound: str
    step_var: float
    snr_db: float


class _EntrantsOnly(KnownSignal):
    """The paper's link without its estimators, which an attempt on the bound does not need."""

    def estimators(self) -> dict[str, Estimator]:
        return {}


def show_gaps(
    attempts: Sequence[Attempt], entrants: Mapping[str, Estimator], trials: int
) -> list[pd.DataFrame]:
    """Show each attempt's MSEs over the bound in decibels, and return them, offset first."""
    lines = [
        r"| | Estimator | The walk's start | The bound's start | $\sigma_\delta^2$ | SNR (dB) "
        "| Offset (dB) | Phase noise (dB) |",
        "|---" * 8 + "|",
    ]
    found = []
    for number, (name, start, bound, step_var, snr_db) in enumerate(attempts, 1):
        problem = _EntrantsOnly(start=start, step_var=step_var)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # lying below the bound is the point
            gaps = contest(problem, {name: entrants[name]}, snrs_db=[snr_db], trials=trials).gaps
        against = gaps["against"] == KnownSignal(start=bound).limit()[0]
        rows = gaps[against].set_index("quantity").loc[["offset", "phase noise"]]
        cells = [f"{x.value:+.2f} ({x.low:+.2f} to {x.high:+.2f})" for x in rows.itertuples()]
        cells = [str(number), name, start, bound, f"{step_var:g}", f"{snr_db:g}", *cells]
        lines.append(f"| {' | '.join(cells)} |")
        found.append(rows)
    plot.say("\n".join(lines))
    return found


# Pictures.


def walks_and_offsets() -> Figure:
    """Draw ten walks, and the ramps of two small offsets."""
    figure, (axes,) = plot.panels(size=(6.6, 3.2))
    walks = Wiener(STEP_VAR).draw((10, SIZE), rng=np.random.default_rng(1))
    axes.plot(walks.T, color=style.SKY, lw=0.9)[0].set_label("Phase noise alone")
    ramps = np.outer(2 * np.pi * np.arange(SIZE) / SIZE, [0.04, -0.04])
    axes.plot(ramps, color=style.RED, lw=2, ls="--")[0].set_label("An offset of ±0.04 alone")
    axes.set(xlabel="Sample $n$", ylabel="Phase (rad)")
    plot.legend(figure)
    return figure


def matrix_patterns(data: Symbolic, prior: Symbolic) -> Figure:
    """Draw the signs of the data's matrix, the prior's, and their sum."""
    titles = [r"Data, $\Xi_D$", r"Prior, $\Xi_P$", "Their sum, $B$"]
    figure, panels = plot.panels(1, 3, titles=titles, size=(6.8, 2.7))
    names = [rf"$\theta_{n}$" for n in range(data.rows - 1)] + [r"$\epsilon$"]
    for axes, matrix in zip(panels, (data, prior, data + prior), strict=True):
        values = np.array(matrix.xreplace(dict.fromkeys(matrix.free_symbols, 1)), dtype=float)
        axes.pcolormesh(np.sign(values), cmap="RdBu", vmin=-1.4, vmax=1.4, ec="white")
        ticks = np.arange(data.rows) + 0.5
        axes.set_xticks(ticks, names)
        axes.set_yticks(ticks, names)
        axes.set(aspect="equal", ylim=(data.rows, 0))
        axes.grid(False)
    return figure


def bounds_and_floors(offset_floor: float, phase_floor: float) -> Figure:
    """Draw both bounds for both starts against the SNR, above their floors."""
    figure, panels = plot.panels(1, 2, titles=["Offset", "Phase noise"], size=(6.8, 3.4))
    looks = {
        "uniform": ("Uniform start (the paper's)", style.BLACK, "-"),
        "zero": ("Zero start (ours)", style.BLUE, "--"),
    }
    for start, (label, colour, dash) in looks.items():
        bounds = [
            phase_noise_hcrb(np.ones(SIZE), noise_var=noise_var, step_var=STEP_VAR, start=start)
            for noise_var in map(noise_variance, SNRS_DB)
        ]
        curves = [[b.cfo for b in bounds], [b.phase_noise.mean() for b in bounds]]
        for axes, curve in zip(panels, np.array(curves), strict=True):
            axes.semilogy(SNRS_DB, curve, color=colour, ls=dash, label=label)
    labels = ["Bound (subcarrier spacings²)", "Mean bound (rad²)"]
    for axes, floor, label in zip(panels, (offset_floor, phase_floor), labels, strict=True):
        axes.axhline(floor, color=style.RED, ls=":", label="Floor")
        axes.set(xlabel="SNR (dB)", ylabel=label, ylim=(floor / 2.5, None))
    plot.legend(figure)
    return figure


def one_bound_two_limits(classical: Callable[[float], float], floor: float) -> Figure:
    """Draw each paper's hybrid bound, with the limits for no phase noise and no thermal noise."""
    figure, (axes,) = plot.panels(size=(6.6, 3.9))
    noise_vars = [noise_variance(snr_db) for snr_db in SNRS_DB]
    salim = [salim_bound(SIZE, noise_var, STEP_VAR) / SIZE**2 for noise_var in noise_vars]
    tone = [tone_bound(noise_var, STEP_VAR, *[1] * (SIZE - 1)) for noise_var in noise_vars]
    axes.semilogy(SNRS_DB, salim, color=style.BLACK, label="Salim's bound over $N^2$")
    axes.plot(SNRS_DB, tone, "o", color=style.BLUE, mfc="none", label="Hybrid bound of a tone")
    steady = [classical(noise_var) for noise_var in noise_vars]
    axes.plot(SNRS_DB, steady, color=style.GREEN, ls="--", label="No phase noise")
    axes.axhline(floor, color=style.RED, ls=":", label="No thermal noise")
    axes.set(xlabel="SNR (dB)", ylabel=r"Bound on $\nu$ (cycles² per sample²)")
    axes.set_ylim(floor / 8, None)
    plot.legend(figure, columns=2)
    return figure


def example(cfo: float, snr_db: float) -> tuple[tuple[Samples, Samples, float, float], Floats]:
    """Return one symbol as a receiver has it, with both variances, and then its phase noise."""
    rng = np.random.default_rng(1)
    signal = circular_noise(SIZE, noise_var=1, rng=rng)
    phase = Wiener(STEP_VAR).draw(SIZE, rng=rng)
    turned = apply_offset(signal, cfo, subcarriers=SIZE, phase=phase)
    noise_var = noise_variance(snr_db)
    return (add_noise(turned, noise_var=noise_var, rng=rng), signal, noise_var, STEP_VAR), phase


def filter_tracks(track: Callable[..., Floats]) -> Figure:
    """Draw the filter's track with no offset left in the samples, and with some."""
    offsets = [0, 0.1]
    titles = ["No offset left", f"An offset of {offsets[1]} left"]
    figure, panels = plot.panels(1, 2, titles=titles, size=(6.8, 3.2), sharey=True)
    for axes, cfo in zip(panels, offsets, strict=True):
        symbol, phase = example(cfo, 20)
        ramp = 2 * np.pi * cfo * np.arange(SIZE) / SIZE
        axes.plot(phase, color=style.BLACK, label="Phase noise")
        axes.plot(track(*symbol), color=style.BLUE, lw=1.8, label="The filter's track")
        if cfo:
            axes.plot(phase + ramp, color=style.RED, ls="--", label="Phase noise plus ramp")
        axes.set_xlabel("Sample $n$")
    panels[0].set_ylabel("Phase (rad)")
    plot.legend(figure)
    return figure


def convergence(run: Callable[..., Any]) -> Figure:
    """Draw the offset and the quantity in (22), pass by pass, from a poor first offset."""
    titles = ["The offset", "The stopping rule"]
    figure, (left, right) = plot.panels(1, 2, titles=titles, size=(6.8, 3.4))
    for snr_db, colour, marker in [(0, style.BLUE, "o"), (20, style.RED, "s")]:
        symbol, _ = example(0.2, snr_db)
        offsets, distances, _ = run(*symbol, threshold=0, first_cfo=0, most_passes=15)
        passes = np.arange(1, len(offsets) + 1)
        look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 3.5}
        left.plot(passes, offsets, label=f"SNR {snr_db} dB", **look)
        right.semilogy(passes[1:], abs(np.diff(distances)), **look)
    left.axhline(0.2, color=style.BLACK, label="True offset")
    right.axhline(0.01, color=style.BLACK, ls=":", label=r"$\zeta$ = 0.01")
    left.set(xlabel="Pass", ylabel="Estimate (subcarrier spacings)", xticks=[1, 5, 10, 15])
    right.set(xlabel="Pass", ylabel="Change in the distance $D$", xticks=[1, 5, 10, 15])
    plot.legend(figure, columns=4)
    return figure
