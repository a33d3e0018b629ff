"""The Gaussian model of one whole symbol, against which the review checks Fusco and Tanda's forms.

It is built from the transmitter, (1) to (4). It uses neither the paper's correlations, (5) and (6),
nor its split into independent groups of samples, nor the library's estimators and bounds.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def augmented_covariance(
    subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex
) -> NDArray[np.complex128]:
    """Return the covariance of the samples stacked on their conjugates, with no offset or phase."""
    times = np.arange(-prefix, subcarriers)
    modulator = np.exp(2j * np.pi * np.outer(times, np.arange(subcarriers)) / subcarriers)
    ordinary = modulator @ modulator.conj().T / subcarriers + noise_var * np.eye(len(times))
    pseudo = pseudo_var * modulator @ modulator.T / subcarriers
    return np.block([[ordinary, pseudo], [pseudo.conj(), ordinary.conj()]])


def slepian_bangs(
    subcarriers: int, prefix: int, noise_var: float, pseudo_var: complex
) -> NDArray[np.float64]:
    """Return the Fisher information on (offset, phase): half of tr(R^-1 R_i R^-1 R_j).

    Both parameters only rotate the samples, so the information is the same at all their values.
    """
    covariance = augmented_covariance(subcarriers, prefix, noise_var, pseudo_var)
    inverse, times = np.linalg.inv(covariance), np.arange(subcarriers + prefix)
    products = []
    for rate in (2 * np.pi * times / subcarriers, np.ones(len(times))):
        turn = np.concatenate([rate, -rate])  # a conjugate turns the other way
        products.append(inverse @ (1j * np.subtract.outer(turn, turn) * covariance))
    return np.array([[np.sum(a * b.T).real / 2 for b in products] for a in products])


def log_likelihood(
    received: NDArray[np.complex128],
    cfo: ArrayLike,
    phase: ArrayLike,
    *,
    prefix: int,
    inverse: NDArray[np.complex128],
) -> NDArray[np.float64]:
    """Return one symbol's log-likelihood, less a constant, at each pair of an offset and a phase.

    ``inverse`` is that of `augmented_covariance`.
    """
    ramp = 2 * np.pi * np.arange(len(received)) / (len(received) - prefix)
    undone = received * np.exp(-1j * (np.outer(np.asarray(cfo), ramp) + np.reshape(phase, (-1, 1))))
    stacked = np.hstack([undone, undone.conj()])
    return np.asarray(-np.vecdot(stacked, stacked @ inverse.T).real / 2)
