"""Simon et al., Sections II to IV, with every matrix built as it is written."""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar
from scipy.special import j0


def correlation(link, lag):
    """(5) at unit power."""
    n, period = np.arange(link.subcarriers), link.subcarriers + link.prefix
    return j0(2 * np.pi * link.doppler / period * (n[:, None] - n + lag * period))


def fourier(link):
    """(11)."""
    n = np.arange(link.subcarriers)
    return np.exp(-2j * np.pi * np.outer(n / link.subcarriers - 0.5, link.delays))


def mixing(weights, cfo):
    """(12) for one column of B. It depends on m - n alone."""
    size = len(weights)
    q, gaps = np.arange(size), np.arange(1 - size, size)
    sums = np.exp(2j * np.pi * np.outer(gaps + cfo, q) / size) @ weights
    return sums[q - q[:, None] + size - 1]


def lead(link, cfo, k):
    """What a real oscillator adds to symbol k."""
    period = link.subcarriers + link.prefix
    return np.exp(2j * np.pi * cfo * k * period / link.subcarriers) if link.continuous_phase else 1


def channel_matrix(link, gains, cfo, k):
    """(3) for one symbol's gains (N, L)."""
    paths = zip(fourier(link).T, gains.T, strict=True)
    return lead(link, cfo, k) * sum(f * mixing(g, cfo) for f, g in paths) / link.subcarriers


def regressors(link, basis, symbols, cfo):
    """(9) for each symbol."""
    matrices, f = [mixing(column, cfo) for column in basis.T], fourier(link)
    return [
        lead(link, cfo, k)
        * np.column_stack([m @ (x * f_l) for f_l in f.T for m in matrices])
        / link.subcarriers
        for k, x in enumerate(symbols)
    ]


def polynomials(link, functions):
    """Powers of time: another basis than the library's, of the same span."""
    return np.vander(np.linspace(-1, 1, link.subcarriers), functions, increasing=True)


def coefficient_correlation(link, basis, lag):
    """(13) for all paths."""
    fit = np.linalg.inv(basis.T @ basis) @ basis.T
    return np.kron(np.diag(link.powers), fit @ correlation(link, lag) @ fit.T)


def ar_model(link, basis):
    """(15) and (16), then the stationary covariance."""
    same, later, earlier = (coefficient_correlation(link, basis, lag) for lag in (0, 1, -1))
    transition = later @ np.linalg.inv(same)
    return transition, same - transition @ earlier, same


def smooth(received, matrices, model, noise_var):
    """(22) to (24), with the gain in the state's update and the inverse in J."""
    a, u, prior = model
    predicted, filtered = [(np.zeros(len(a)), prior)], []
    for y, h in zip(received, matrices, strict=True):
        c, s = predicted[-1]
        gain = s @ h.conj().T @ np.linalg.inv(h @ s @ h.conj().T + noise_var * np.eye(len(y)))
        c, s = c + gain @ (y - h @ c), s - gain @ h @ s
        filtered.append((c, s))
        predicted.append((a @ c, a @ s @ a.conj().T + u))
    smoothed = [filtered[-1]]
    for (c, s), (c_next, s_next) in zip(filtered[-2::-1], predicted[-2:0:-1], strict=True):
        j = s @ a.conj().T @ np.linalg.inv(s_next)
        c_all, s_all = smoothed[0]
        smoothed.insert(0, (c + j @ (c_all - c_next), s + j @ (s_all - s_next) @ j.conj().T))
    return filtered, smoothed


def q_function(received, matrices, smoothed, noise_var):
    """(21), with a plus between its terms."""
    total = 0
    for y, h, (c, s) in zip(received, matrices, smoothed, strict=True):
        error = y - h @ c
        total += np.trace(h @ s @ h.conj().T + np.outer(error, error.conj())).real
    return -total / noise_var


def peak(function, centre, reach):
    """Maximise by Brent's method."""
    bounds = (centre - reach, centre + reach)
    return minimize_scalar(lambda x: -function(x), bounds=bounds, options={"xatol": 1e-8}).x


def em_step(received, symbols, link, basis, model, noise_var, cfo, reach=0.25):
    """(19) and (20)."""
    _, smoothed = smooth(received, regressors(link, basis, symbols, cfo), model, noise_var)

    def q(candidate):
        matrices = regressors(link, basis, symbols, candidate)
        return q_function(received, matrices, smoothed, noise_var)

    return peak(q, cfo, reach)


def batch_map(received, symbols, link, basis, noise_var, centre):
    """Maximise the Gaussian density of y under the exact prior of all coefficients."""
    steps, y = range(len(symbols)), received.ravel()
    prior = np.block([[coefficient_correlation(link, basis, p - q) for q in steps] for p in steps])

    def solved(cfo):
        h = block_diag(*regressors(link, basis, symbols, cfo))
        covariance = h @ prior @ h.conj().T + noise_var * np.eye(len(y))
        whitened = np.linalg.solve(covariance, y)
        density = -np.vdot(y, whitened).real - np.linalg.slogdet(covariance)[1]
        return density, prior @ h.conj().T @ whitened

    cfo = peak(lambda cfo: solved(cfo)[0], centre, 0.1)
    return cfo, basis @ solved(cfo)[1].reshape(len(symbols), link.paths, -1).mT


def gain_matrices(link, symbols, cfo):
    """(36) and its derivative in the offset, for all symbols."""
    size, p = link.subcarriers, np.arange(link.subcarriers)
    w = np.exp(-2j * np.pi * np.outer(p, p) / size) / np.sqrt(size)
    values, slopes = [], []
    for k, x in enumerate(symbols):
        spread = np.hstack([np.diag(w.conj().T @ (x * f)) for f in fourier(link).T])
        rate = 2j * np.pi * (p + link.continuous_phase * k * (size + link.prefix)) / size
        values.append(w @ np.diag(np.exp(rate * cfo)) @ spread)
        slopes.append(w @ np.diag(rate * np.exp(rate * cfo)) @ spread)
    return block_diag(*values), block_diag(*slopes)


def gain_covariance(link, blocks):
    """(45)."""
    steps, powers = range(blocks), np.diag(link.powers)
    return np.block([[np.kron(powers, correlation(link, p - q)) for q in steps] for p in steps])


def hcrb(symbols, link, noise_var, cfo):
    """(28), (29) and (44), with (J + R^-1)^-1 written as (I + R J)^-1 R."""
    (h, slope), r = gain_matrices(link, symbols, cfo), gain_covariance(link, len(symbols))
    gains = np.linalg.solve(np.eye(len(r)) + r @ h.conj().T @ h / noise_var, r)
    information = 2 * np.trace(r @ slope.conj().T @ slope).real / noise_var
    return 1 / information, np.trace(gains).real / len(r)


def crb(symbols, link, noise_var, cfo):
    """The Slepian-Bangs formula on the covariance of y."""
    (h, slope), r = gain_matrices(link, symbols, cfo), gain_covariance(link, len(symbols))
    covariance, half = h @ r @ h.conj().T + noise_var * np.eye(len(h)), slope @ r @ h.conj().T
    ratio = np.linalg.solve(covariance, half + half.conj().T)
    return 1 / np.trace(ratio @ ratio).real
