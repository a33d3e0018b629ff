"""What the review needs beyond the library: other forms of ECM and MAP, and checks on them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from carriersync.estimators import PhaseNoiseEstimate
from carriersync.models import Wiener, add_noise
from carriersync.problems import Known, KnownSignal, Trials

OFFSETS = np.arange(-50, 51) / 100
ECM_FORMS = ("guarded", "unguarded", "printed 14", "printed 21")


def unguarded_ecm(
    known: Known,
    *,
    threshold: float,
    printed_14: bool = False,
    printed_21: bool = False,
    max_iterations: int = 100,
    first_track: NDArray[np.float64] | float = 0.0,
) -> PhaseNoiseEstimate:
    """Run Section IV with no guard on the Newton step, and with either equation as printed.

    ``first_track`` is the phase noise that the coarse search assumes. The paper's assumes none.
    """
    products, power = known.received * known.signal.conj(), abs(known.signal) ** 2
    count, size = products.shape
    ramp = 2 * np.pi * np.arange(size) / size
    searched = products * np.exp(-1j * first_track)
    tried = OFFSETS[abs(OFFSETS) <= known.max_cfo]
    cfo = tried[np.argmax((searched @ np.exp(-1j * np.outer(ramp, tried))).real, axis=-1)]

    gains, filtered = np.empty((count, size)), np.zeros(count)
    for n in range(size):
        predicted = filtered + known.step_var  # (13)
        used = filtered if printed_14 else predicted
        gains[:, n] = predicted / (power[:, n] * used + known.noise_var)  # (14)
        filtered = predicted * (1 - gains[:, n] * power[:, n])  # (16)

    track, iterations = np.empty((count, size)), np.zeros(count, dtype=np.int64)
    active, before = np.arange(count), np.full(count, np.inf)
    for iteration in range(1, max_iterations + 1):
        turned = products[active] * np.exp(-1j * cfo[active, None] * ramp)  # (8)
        phase = np.zeros(len(active))
        for n in range(size):
            phase = phase + gains[active, n] * (turned[:, n] * np.exp(-1j * phase)).imag  # (15)
            track[active, n] = phase
        iterations[active] = iteration
        terms = turned.conj() * np.exp(1j * track[active])
        cost = -2 * terms.real.sum(axis=-1)
        going = abs(cost - before) > threshold  # (22)
        if iteration == max_iterations or not going.any():
            break
        active, before, terms = active[going], cost[going], terms[going]
        cfo[active] += (1 if printed_21 else -1) * (terms.imag @ ramp) / (terms.real @ ramp**2)
    return PhaseNoiseEstimate(cfo, track, iterations)


def ecm_in_form(problem: KnownSignal, form: str) -> Callable[..., PhaseNoiseEstimate]:
    """Return the library's ECM ("guarded"), or one that is nearer to the paper's text."""
    if form not in ECM_FORMS:
        raise ValueError(f"ecm_form must be one of {', '.join(ECM_FORMS)}, not {form!r}")
    if form == "guarded":
        return problem.estimators()["ECM"]
    return partial(
        unguarded_ecm,
        threshold=problem.threshold,
        max_iterations=problem.max_iterations,
        printed_14=form == "printed 14",
        printed_21=form == "printed 21",
    )


def slope_controls(draws: Trials) -> NDArray[np.float64]:
    """Return control variates for the squared errors, as `scores.with_controls` takes them.

    On the floor, an estimate's error is close to a slope that is fitted to the true phase noise:
    through the origin, with an intercept, or from end to end. Each slope is a weighted sum of the
    walk's independent steps, so its mean square is known, and is taken off its square.
    """
    power = abs(draws.known.signal) ** 2
    time = np.arange(power.shape[-1])
    centred = time - (power @ time / power.sum(axis=-1))[:, None]
    fits = [power * x / np.sum(power * x**2, axis=-1, keepdims=True) for x in (time, centred)]
    ends = np.zeros_like(power)
    ends[:, [0, -1]] = -1 / time[-1], 1 / time[-1]
    weights = np.stack([*fits, ends], axis=1)
    slopes = np.vecdot(weights, draws.truth.phase_noise[:, None])
    of_steps = np.cumsum(weights[..., ::-1], axis=-1)
    return np.asarray(slopes**2 / draws.known.step_var - np.vecdot(of_steps, of_steps))


def dense_map_offset(known: Known) -> NDArray[np.float64]:
    """Run step 1 of Lin et al.'s Table I on one symbol, with an N by N solve for each offset."""
    received, training = known.received, known.training
    size = len(received)
    shifts = np.column_stack([np.roll(training, tap) for tap in range(known.taps)])
    outside = np.eye(size) - shifts @ np.linalg.pinv(shifts)
    prior = known.noise_var / 2 * np.linalg.inv(Wiener(known.step_var).covariance(size))
    costs = []
    for turned in received * np.exp(-2j * np.pi * np.outer(OFFSETS, np.arange(size)) / size):
        matrix = turned.conj()[:, None] * outside * turned
        sums = matrix.sum(axis=-1)
        costs.append(sums.real.sum() - sums.imag @ np.linalg.solve(matrix.real + prior, sums.imag))
    return np.asarray(OFFSETS[np.argmin(costs)])


def sampled_bound(
    draws: Trials, rng: np.random.Generator, repeats: int = 1000
) -> dict[str, NDArray[np.float64]]:
    """Find each channel's hybrid bound by simulation, with none of the paper's matrices.

    The information matrix is the covariance of the gradient of the log-density of samples and
    phases. We sample that gradient ``repeats`` times, for a first phase that may be anything.
    """
    known = draws.known
    count, size = known.signal.shape
    ramp = 2 * np.pi * np.arange(size) / size
    bounds = np.empty((count, size + 1))
    for row, signal in enumerate(known.signal):
        walk = Wiener(known.step_var).draw((repeats, size), rng=rng)
        mean = signal * np.exp(1j * (walk + draws.truth.cfo[row] * ramp))
        received = add_noise(mean, noise_var=known.noise_var, rng=rng)
        from_data = 2 / known.noise_var * (received * mean.conj()).imag
        from_prior = np.diff(np.diff(walk), prepend=0, append=0) / known.step_var
        gradient = np.column_stack([from_data + from_prior, from_data @ ramp])
        # The gradient is Gaussian, and for such samples this factor makes the inverse unbiased.
        bounds[row] = (repeats - size - 2) * np.diag(np.linalg.inv(gradient.T @ gradient))
    return {"offset": bounds[:, -1], "phase noise": bounds[:, :-1].mean(axis=-1)}
