"""Detection and tracking with every matrix written out, for one frame at a time."""

import numpy as np
from scipy.linalg import block_diag
from scipy.special import j0


def channel_matrix(gains, delays, cfo=0.0):
    """H of (3). Its sum over q depends on n and m only through m - n."""
    size = len(gains)
    index, lags = np.arange(size), np.arange(1 - size, size)
    sums = np.exp(2j * np.pi * np.outer(lags + cfo, index) / size) @ gains
    phases = np.exp(-2j * np.pi * np.outer(index / size - 0.5, delays))
    return np.sum(phases * sums[index - index[:, None] + size - 1], axis=-1) / size


def qr_detect(received, channel, known, data, points):
    """Subtract the pilots, factor the data's columns as Q R, and decide from the last row up."""
    q, r = np.linalg.qr(channel[:, data])
    rotated = q.conj().T @ (received - channel @ known)
    found = np.zeros(len(data), dtype=complex)
    for n in reversed(range(len(data))):
        soft = (rotated[n] - r[n, n + 1 :] @ found[n + 1 :]) / r[n, n]
        found[n] = points[np.argmin(abs(soft - points))]
    symbols = known.astype(complex)
    symbols[data] = found
    return symbols


def stacked(matrix):
    """The real matrix that acts on [Re; Im] as the complex one acts."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


def parts(vector):
    return np.concatenate([vector.real, vector.imag])


class Tracker:
    """A textbook extended Kalman filter on [Re c, Im c, offset], with the N x N gain of (23)."""

    def __init__(self, link, functions, noise_var, spacing, points):
        self.link, self.points, size = link, np.array(points), link.subcarriers
        self.pilots = np.arange(0, size, spacing)
        self.data = np.setdiff1d(np.arange(size), self.pilots)
        self.basis = np.vander(np.linspace(-1, 1, size), functions)
        block = size + link.prefix
        self.advance = 2 * np.pi * block / size if link.continuous_phase else 0

        fit = np.linalg.pinv(self.basis)
        lags = np.subtract.outer(np.arange(size), np.arange(size)) / block
        now, later = (fit @ j0(2 * np.pi * link.doppler * (lags + p)) @ fit.T for p in (0, 1))
        transition = later @ np.linalg.inv(now)
        self.stationary = np.kron(np.diag(link.powers), now)
        self.transition = np.kron(np.eye(link.paths), transition)
        self.innovation = np.kron(np.diag(link.powers), now - transition @ later.T)
        self.noise_var = noise_var + 1 - np.trace(self.basis @ now @ self.basis.T) / size

        # H is linear in c, so its mean square follows from H for each coefficient alone.
        units = np.eye(len(self.stationary))
        self.terms = np.array([channel_matrix(self.gains(unit), link.delays) for unit in units])
        power = np.einsum("inm,ij,jnm->nm", self.terms, self.stationary, self.terms.conj()).real
        self.leak = power[np.ix_(self.pilots, self.data)].sum(axis=1)
        self.fourier = np.fft.fft(np.eye(size), norm="ortho")
        self.ramp = 2 * np.pi * np.arange(size) / size

    def gains(self, coefficients):
        return self.basis @ coefficients.reshape(self.link.paths, -1).T

    def in_time(self, factors):
        return self.fourier @ np.diag(factors) @ self.fourier.conj().T

    def split(self, state):
        real, imag = state[:-1].reshape(2, -1)
        return real + 1j * imag, state[-1]

    def predict(self, state, covariance):
        coefficients, cfo = self.split(state)
        coefficients = self.transition @ coefficients
        jacobian = block_diag(stacked(self.transition), 1)
        jacobian[:-1, -1] = parts(1j * self.advance * coefficients)
        noise = block_diag(stacked(self.innovation) / 2, 0)
        return np.append(parts(coefficients), cfo), jacobian @ covariance @ jacobian.T + noise

    def correct(self, state, covariance, received, symbols, rows, noise, *, hold=False):
        """With ``hold``, the filter is the one that knows the offset, whatever its value."""
        coefficients, cfo = self.split(state)
        regressor = (self.terms @ symbols).T
        expected = regressor @ coefficients
        turned = self.in_time(np.exp(-1j * cfo * self.ramp)) @ received
        residual = turned - expected
        slope = self.in_time(1j * self.ramp) @ (turned if hold else expected)
        jacobian = np.column_stack([stacked(regressor[rows]), parts(slope[rows])])
        noise = np.diag(np.tile(np.broadcast_to(noise, len(rows)), 2) / 2)
        used = covariance.copy()
        if hold and covariance[-1, -1]:
            used -= np.outer(covariance[-1], covariance[-1]) / covariance[-1, -1]
        gain = used @ jacobian.T @ np.linalg.inv(jacobian @ used @ jacobian.T + noise)
        kept = np.eye(len(state)) - gain @ jacobian
        covariance = kept @ covariance @ kept.T + gain @ noise @ gain.T
        return state + gain @ parts(residual[rows]), covariance

    def run(self, received, training, pilots, *, cfo, cfo_var, passes, pilots_first=True):
        """Return the decisions, the channel and the offset of each symbol after the training."""
        state = np.append(np.zeros(2 * len(self.stationary)), cfo)
        covariance = block_diag(stacked(self.stationary) / 2, cfo_var)
        everywhere, phase, results = np.arange(self.link.subcarriers), 0, []
        for block, symbol in enumerate(received):
            symbol, prior = symbol * np.exp(-1j * phase), (state, covariance)
            if block < len(training):
                state, covariance = self.correct(
                    *prior, symbol, training[block], everywhere, self.noise_var, hold=True
                )
            else:
                known = np.zeros(len(symbol), dtype=complex)
                known[self.pilots] = pilots[block - len(training)]
                if pilots_first:
                    noise = self.noise_var + self.leak
                    state, _ = self.correct(*prior, symbol, known, self.pilots, noise)
                for _ in range(passes):
                    coefficients, cfo = self.split(state)
                    channel = channel_matrix(self.gains(coefficients), self.link.delays, cfo)
                    found = qr_detect(symbol, channel, known, self.data, self.points)
                    state, covariance = self.correct(
                        *prior, symbol, found, everywhere, self.noise_var
                    )
                coefficients, cfo = self.split(state)
                rotation = np.exp(1j * (phase + cfo * self.ramp))
                results.append((found, self.gains(coefficients) * rotation[:, None], cfo))
            phase += self.advance * state[-1]
            state, covariance = self.predict(state, covariance)
        return [np.array(part) for part in zip(*results, strict=True)]
