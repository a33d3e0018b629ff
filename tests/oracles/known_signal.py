"""Salim et al. with dense matrices and one sample at a time, for one symbol."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.optimize import minimize, minimize_scalar


def prior_information(size, step_var, start):
    """(A.16), plus the first step's information if the walk starts from zero."""
    matrix = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
    matrix[0, 0] = 2 if start == "zero" else 1
    matrix[-1, -1] = 1
    return matrix / step_var


def hcrb(signal, noise_var, step_var, start):
    """(6), from (A.10), (A.13) and (A.14): the offset's entry and the phases' diagonal."""
    size = len(signal)
    root_m = np.diag(2 * np.pi * np.arange(size) / size)

    def form(matrix):
        return 2 / noise_var * (signal.conj() @ matrix @ signal).real

    units = [np.diag(row) for row in np.eye(size)]
    b11 = np.diag([form(unit) for unit in units]) + prior_information(size, step_var, start)
    b12 = np.array([form(root_m @ unit) for unit in units])
    inverse = np.linalg.inv(b11)
    schur = form(root_m @ root_m) - b12 @ inverse @ b12
    return 1 / schur, np.diag(inverse + inverse @ np.outer(b12, b12) @ inverse / schur)


def banded_hcrb(signal, noise_var, step_var, places):
    """(6) with (A.16) for a long symbol: the offset's entry, then those of a few phases."""
    size = len(signal)
    data, turn = 2 / noise_var * abs(signal) ** 2, 2 * np.pi * np.arange(size) / size
    bands = [np.full(size, -1 / step_var), data + np.r_[1, np.full(size - 2, 2), 1] / step_var]
    units = np.equal.outer(np.arange(size), places)
    solved = solveh_banded(bands, np.column_stack([data * turn, units]))
    schur = (data * turn) @ (turn - solved[:, 0])
    return np.r_[1 / schur, solved[places, 1:].diagonal() + solved[places, 0] ** 2 / schur]


def ramp(cfo, size):
    return np.exp(2j * np.pi * np.arange(size) * cfo / size)


def distance(received, signal, cfo, theta):
    """The sum in (17) and (22)."""
    return np.sum(abs(received - ramp(cfo, len(signal)) * np.exp(1j * theta) * signal) ** 2)


def phase_filter(y, signal, noise_var, step_var):
    """(11) to (16), with M(n|n-1) throughout (14)."""
    theta, variance, track = 0.0, 0.0, []
    for sample, s in zip(y, signal, strict=True):
        variance += step_var
        z = np.exp(1j * theta) * s
        jacobian = 1j * z
        gain = variance * jacobian.conj() / (jacobian * variance * jacobian.conj() + noise_var)
        theta += (gain * (sample - z)).real
        variance = (variance - gain * jacobian * variance).real
        track.append(theta)
    return np.array(track)


def ecm(received, signal, noise_var, step_var, threshold):
    """Section IV, with a minus sign in (21) and no guard."""
    size, costs = len(signal), []
    n = np.arange(size)
    cfo = min(np.arange(-50, 51) / 100, key=lambda cfo: distance(received, signal, cfo, 0))
    while True:
        theta = phase_filter(received / ramp(cfo, size), signal, noise_var, step_var)
        costs.append(distance(received, signal, cfo, theta))
        if len(costs) > 1 and abs(costs[-1] - costs[-2]) <= threshold:
            return cfo, theta, len(costs)
        terms = received.conj() * np.exp(1j * theta) * signal * ramp(cfo, size)
        cfo -= size * np.sum(n * terms.imag) / (2 * np.pi * np.sum(n**2 * terms.real))


def negative_log_posterior(received, signal, noise_var, step_var, start, cfo, theta):
    """Minus (7), with its data term's sign mended."""
    prior = prior_information(len(signal), step_var, start)
    return distance(received, signal, cfo, theta) / noise_var + theta @ prior @ theta / 2


def joint_map(received, signal, noise_var, step_var, start, cfo, theta):
    """The posterior's mode by a general optimiser, from a given point."""

    def cost(x):
        return negative_log_posterior(received, signal, noise_var, step_var, start, x[0], x[1:])

    found = minimize(cost, np.r_[cfo, theta], jac="3-point", options={"gtol": 1e-7}).x
    return found[0], found[1:]


def known_channel_map(received, signal, noise_var, step_var, step=0.01):
    """Lin et al.'s Table I with the channel given: a dense solve at each offset of a grid."""
    size = len(signal)
    prior = prior_information(size, step_var, "zero")

    def solve(cfo):
        y = received / ramp(cfo, size)
        matrix = np.diag(abs(y) ** 2) + noise_var / 2 * prior
        theta = np.linalg.solve(matrix, (y * signal.conj()).imag)
        misfit = np.sum(abs((1 - 1j * theta) * y - signal) ** 2) / noise_var
        return misfit + theta @ prior @ theta / 2, theta

    coarse = min(np.arange(-0.5, 0.5 + step / 2, step), key=lambda cfo: solve(cfo)[0])
    limits = max(coarse - step, -0.5), min(coarse + step, 0.5)
    cfo = minimize_scalar(lambda cfo: solve(cfo)[0], bounds=limits, options={"xatol": 1e-9}).x
    return cfo, solve(cfo)[1]
