"""Fusco and Tanda twice: as printed, and from the whole symbol's covariance with no algebra."""

import numpy as np


def constants(noise_var, b):
    """Return rho of (14), c2 of (13), and the fraction that (11) and (12) share."""
    snr, g2 = 1 / noise_var, abs(b) ** 2
    rho = snr / (1 + snr)
    c2 = 2 * rho / (1 - 2 * rho**2 * g2 - rho**2 + 2 * rho**3 * g2)
    return rho, c2, rho / (c2 * (1 - rho**2 * g2))


def sums(r, L, noise_var, b):
    """Return A, C and D of (10) to (12)."""
    N = len(r) - L
    rho, _, fraction = constants(noise_var, b)
    A = (1 - rho * abs(b) ** 2) * sum(np.conj(r[k]) * r[k + N] for k in range(L))
    C = (1 - rho) * sum(r[k] * r[2 * L - k] for k in range(L)) + fraction * r[L] ** 2
    D = (1 - rho) * sum(r[k + N] * r[2 * L - k] for k in range(L))
    D += fraction * sum(r[k] * r[N + 2 * L - k] for k in range(2 * L + 1, N))
    return A, C, D


def noncircular_ml(r, L, noise_var):
    """Search (17) on a grid of step 1e-5, then apply (16) with n = 0. Both are for b = 1."""
    N = len(r) - L
    A, C, D = sums(r, L, noise_var, 1)
    trials = np.arange(-50_000, 50_000) / 100_000
    rotations = np.exp(-2j * np.pi * trials)
    cfo = trials[np.argmax((A * rotations).real + abs(C + D * rotations))]
    return cfo, -2 * np.pi / N * L * cfo + np.angle(C + D * np.exp(-2j * np.pi * cfo)) / 2


def cyclic_prefix_ml(symbols, L):
    """Evaluate (18), with the sum continued over a list of symbols."""
    total = 0
    for r in symbols:
        N = len(r) - L
        for k in range(L):
            total += r[k] * np.conj(r[k + N])
    return -np.angle(total) / (2 * np.pi)


def crb(N, L, noise_var, b):
    """Evaluate (20) and (21)."""
    rho, c2, fraction = constants(noise_var, b)
    g2 = abs(b) ** 2
    k1 = (1 - rho * g2) * L
    k2 = (1 - rho) * g2 * L + g2 * fraction
    k3 = (1 - rho) * g2 * L + g2 * fraction * (N - 2 * L - 1)
    k4 = 2 * L / N
    k5 = k1 * k2 + k1 * k3 + k3 * k2
    cfo = (k2 + k3) / (4 * np.pi**2 * rho * k5 * c2)
    phase = (k1 + k4**2 * k2 + (k4 + 1) ** 2 * k3) / (4 * rho * k5 * c2)
    return cfo, phase


def crb_asymptote(N, L, noise_var, b):
    """Evaluate (22) and (23), (24) and (25), or (26)."""
    snr, g2 = 1 / noise_var, abs(b) ** 2
    if g2 == 1:
        return 3 / (2 * np.pi**2 * snr * (8 * L + 3)), 3 / (2 * snr * (8 * L + 3))
    if g2 > 0:
        return 1 / (4 * np.pi**2 * L * snr), (1 - g2) / (4 * N * g2)
    return 1 / (4 * np.pi**2 * L * snr), np.inf


def augmented_covariance(size, prefix, noise_var, b, cfo, phase):
    k = np.arange(size + prefix)[:, None]
    mixing = np.exp(2j * np.pi * (k - prefix) * np.arange(size) / size) / np.sqrt(size)
    mixing = mixing * np.exp(1j * (2 * np.pi * cfo * k / size + phase))
    plain, pseudo = mixing @ mixing.conj().T + noise_var * np.eye(len(k)), b * mixing @ mixing.T
    return np.block([[plain, pseudo], [pseudo.conj(), plain.conj()]])


def log_likelihood(received, prefix, noise_var, b, cfo, phase):
    covariance = augmented_covariance(len(received) - prefix, prefix, noise_var, b, cfo, phase)
    v = np.concatenate([received, received.conj()])
    return (
        -(v.conj() @ np.linalg.solve(covariance, v)).real / 2 - np.linalg.slogdet(covariance)[1] / 2
    )


def slepian_bangs(size, prefix, noise_var, b):
    def covariance(at):
        return augmented_covariance(size, prefix, noise_var, b, *at)

    at, step = np.array([0.1, 0.3]), 1e-5
    slopes = [(covariance(at + d) - covariance(at - d)) / (2 * step) for d in step * np.eye(2)]
    whitened = [np.linalg.solve(covariance(at), slope) for slope in slopes]
    return np.array([[np.trace(one @ other).real / 2 for one in whitened] for other in whitened])


def modulator(N, L):
    """Return the matrix that takes the data to the L + N samples: (3) and (4)."""
    return np.exp(2j * np.pi * np.outer(np.arange(N + L) - L, np.arange(N)) / N) / np.sqrt(N)


def known_data_information(data, L, noise_var):
    """Return the Fisher matrix of offset and phase for given data, by finite differences."""
    N, k = len(data), np.arange(len(data) + L)

    def mean(cfo, phase):
        return modulator(N, L) @ data * np.exp(1j * (2 * np.pi * cfo * k / N + phase))

    slopes = np.array([(mean(*d) - mean(*-d)) / 2e-6 for d in 1e-6 * np.eye(2)])
    return 2 / noise_var * (slopes.conj() @ slopes.T).real


def known_data_ml(r, data, L):
    """Search for the offset at which the true samples fit best, on a grid of step 1e-5."""
    N, k = len(data), np.arange(len(r))
    trials = np.arange(-50_000, 50_000) / 100_000
    fits = np.polyval(
        (r * np.conj(modulator(N, L) @ data))[k[::-1]], np.exp(-2j * np.pi * trials / N)
    )
    best = np.argmax(abs(fits))
    return trials[best], np.angle(fits[best])


def decision_directed(r, L, order):
    """Search 24 offsets, then take four Gauss-Newton steps on the data's conditional means."""
    N = len(r) - L
    r, S = r / np.sqrt(np.mean(abs(r) ** 2)), modulator(N, L)
    points = np.array([1, -1]) if order == 2 else np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    points = points / abs(points)
    line = np.stack([2 * np.pi * (np.arange(N + L) - L) / N, np.ones(N + L)], axis=1)

    def look(at, noise):
        x = r * np.exp(-1j * line @ at)
        y = np.linalg.lstsq(S, x)[0]
        return x, y, -(abs(y[:, None] - np.sqrt(1 - noise) * points) ** 2) / noise

    tried = []
    for cfo in np.arange(24) / 24 - 0.5:
        _, y, _ = look([cfo, 0], 0.5)
        at = [cfo, np.angle(np.sum(y**order) / points[0] ** order) / order]
        x, _, logs = look(at, 0.5)
        copies = -sum(abs(x[k] - x[k + N]) ** 2 for k in range(L)) / (2 * 0.5)
        tried.append((np.logaddexp.reduce(logs, axis=1).sum() + copies, at))
    at, noise = np.array(max(tried)[1]), 0.5
    for _ in range(4):
        x, y, logs = look(at, noise)
        data = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True)) @ points
        noise = np.clip(1 - np.mean((data.conj() * y).real) ** 2 / np.mean(abs(y) ** 2), 1e-3, 0.9)
        s = S @ data
        gain = np.vdot(s, x) / np.vdot(s, s)
        slope, _ = np.linalg.lstsq(
            abs(gain * s)[:, None] * line, (x * np.exp(-1j * np.angle(s))).imag
        )[0]
        centre = np.sum(abs(s) ** 2 * line[:, 0]) / np.sum(abs(s) ** 2)
        at = at + np.array([slope, np.angle(gain) - slope * centre])
    cfo, turn = (at[0] + 0.5) % 1 - 0.5, 2 * np.pi / order
    return cfo, (at[1] - 2 * np.pi * cfo * L / N + turn / 2) % turn - turn / 2
