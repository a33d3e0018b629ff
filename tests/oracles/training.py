"""Lin et al., transcribed literally: one symbol at a time, with full matrices in their notation.

``d`` holds the subcarriers' symbols, ``sigma2`` is half the noise's variance, and ``phi`` is the
phase noise's covariance. A channel comes back as the paper's g.
"""

import numpy as np
from numpy.linalg import inv
from scipy.linalg import block_diag, circulant, dft


def offset_matrix(cfo, size):
    return np.diag(np.exp(2j * np.pi * cfo * np.arange(size) / size))


def moose(r):
    """(10)."""
    r1, r2 = np.split(r, 2)
    return np.angle(r1.conj() @ r2) / np.pi


def difference_covariance(phi):
    """Lemma 1."""
    half = len(phi) // 2
    upsilon = phi[:half, half:]
    return phi[:half, :half] + phi[half:, half:] - upsilon - upsilon.T


def nearest_circulant(matrix):
    size = len(matrix)
    return circulant([np.mean(np.diag(np.roll(matrix, -k, axis=0))) for k in range(size)])


def table_3(matrix, q, iterations):
    theta, gamma, nu = np.zeros_like(q), -q, q
    for _ in range(iterations):
        alpha = np.vdot(gamma, gamma) / np.vdot(nu, matrix @ nu)
        theta = theta + alpha * nu
        following = gamma + alpha * matrix @ nu
        beta = np.vdot(following, following) / np.vdot(gamma, gamma)
        gamma, nu = following, -following + beta * nu
    return theta


def offset(r, sigma2, phi, iterations=None):
    """(19) or, with a number of iterations, (30)."""
    r1, r2 = np.split(r, 2)
    phi_delta = difference_covariance(phi)
    if iterations:
        phi_delta = nearest_circulant(phi_delta)
    matrix = np.diag(r1) @ phi_delta @ np.diag(r1).conj().T + 4 * sigma2 * np.eye(len(r1))
    x = table_3(matrix, r2, iterations) if iterations else inv(matrix) @ r2
    return np.angle(np.vdot(r1, x)) / np.pi


def table_1_at(cfo, r, d, taps, sigma2, phi):
    """The cost of step 1, and steps 2 and 3, at one offset."""
    size, rho2 = len(r), abs(d[0]) ** 2 / 2
    f, e, ones = dft(size, scale="sqrtn"), offset_matrix(cfo, size), np.ones(size)
    w, v = f[:, :taps], f[:, taps:]
    c = np.diag(r).conj().T @ f.conj().T @ np.diag(d) @ v
    m = e @ c @ c.conj().T @ e.conj().T
    theta = inv(m.real + 2 * sigma2 * rho2 * inv(phi)) @ m.imag @ ones
    cost = (ones @ m @ ones).real - ones @ m.imag.T @ theta
    p = np.diag(np.exp(1j * theta))
    g = w.conj().T @ np.diag(d).conj().T @ f @ p.conj().T @ e.conj().T @ r / (2 * rho2)
    return cost, theta, g


def table_2(r, d, taps, sigma2, phi, iterations=None, stationary=False):
    """With a number of iterations, the form of Section V; ``stationary`` then selects (29)."""
    size, half, rho2 = len(r), len(d), abs(d[0]) ** 2 / 2
    cfo = offset(r, sigma2, phi, iterations)
    f, e = dft(half, scale="sqrtn"), offset_matrix(cfo, size)
    w, v = f[:, :taps], f[:, taps:]
    outer = block_diag(f.conj().T @ np.diag(d), f.conj().T @ np.diag(d))
    same, across = np.eye(half) + v @ v.conj().T, -w @ w.conj().T
    middle = np.block([[same, across], [across, same]])
    a = np.diag(r).conj().T @ outer @ middle @ outer.conj().T @ np.diag(r)
    m = e @ a @ e.conj().T
    psi = phi / (4 * sigma2 * rho2)
    matrix = m.real + inv(nearest_circulant(psi) if iterations and stationary else psi)
    q = m.imag @ np.ones(size)
    theta = table_3(matrix, q, iterations) if iterations else inv(matrix) @ q
    p = np.diag(np.exp(1j * theta))
    matched = w.conj().T @ np.diag(d).conj().T @ np.hstack([f, f])
    return cfo, theta, matched @ p.conj().T @ e.conj().T @ r / (4 * rho2)


def conventional(r, d, taps):
    """Section VI-B: (10), then (28) with P = I."""
    cfo, f, rho2 = moose(r), dft(len(d), scale="sqrtn"), abs(d[0]) ** 2 / 2
    matched = f[:, :taps].conj().T @ np.diag(d).conj().T @ np.hstack([f, f])
    return cfo, matched @ offset_matrix(cfo, len(r)).conj().T @ r / (4 * rho2)


def delays(training, taps):
    return circulant(training)[:, :taps]


def any_training(cfo, r, training, taps, sigma2, phi):
    """Not in the paper: minimise (21), linearised, as one real least-squares problem."""
    size, s = len(r), delays(training, taps)
    y = offset_matrix(cfo, size).conj() @ r
    design = np.hstack([1j * np.diag(y), s, 1j * s])
    prior = np.hstack([np.linalg.cholesky(sigma2 * inv(phi)).T, np.zeros((size, 2 * taps))])
    stacked = np.vstack([design.real, design.imag, prior])
    theta = np.linalg.lstsq(stacked, np.r_[y.real, y.imag, np.zeros(size)])[0][:size]
    return theta, np.linalg.lstsq(s, y * np.exp(-1j * theta))[0]


def channel_bound(training, taps, sigma2):
    """Section VI-B, for any symbol: invert the information matrix of the taps' two parts."""
    s = delays(training, taps)
    slopes = np.hstack([s, 1j * s])
    return np.trace(inv((slopes.conj().T @ slopes).real / sigma2))


def hybrid_bound(training, channel, sigma2, phi):
    """Not in the paper: invert the whole information matrix of (offset, theta, Re g, Im g)."""
    size, taps = len(training), len(channel)
    s = delays(training, taps)
    x, ramp = s @ channel, 2 * np.pi * np.arange(size) / size
    slopes = np.column_stack([1j * ramp * x, 1j * np.diag(x), s, 1j * s])
    prior = block_diag(0, inv(phi), np.zeros((2 * taps, 2 * taps)))
    bound = inv((slopes.conj().T @ slopes).real / sigma2 + prior)
    plain = np.hstack([np.zeros((taps, size + 1)), np.eye(taps), 1j * np.eye(taps)])
    mean_phase = np.r_[ramp.mean(), np.full(size, 1 / size), np.zeros(2 * taps)]
    aligned = plain + 1j * np.outer(channel, mean_phase)
    return bound[0, 0], *(np.trace(g @ bound @ g.conj().T).real for g in (plain, aligned))
