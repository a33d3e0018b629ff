"""Fusco and Tanda from the whole augmented covariance, with none of the paper's algebra."""

import numpy as np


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
