"""The Kalman filter and fixed-interval smoother for complex states. Simon et al., (22) to (24).

The observations y = K c + noise enter only through the Gram matrix G = K^H K / sigma^2 and the
projections b = K^H y / sigma^2, so nothing larger than the state c is inverted. The backward pass
is Bryson and Frazier's: it gives what (24) gives without inverting the predicted covariance, which
is singular on a slow channel.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carriersync import _checks
from carriersync._types import ComplexArray
from carriersync.estimators.fading.fit_check import check_explained

_Steps = ComplexArray | list[ComplexArray]
_CAUSES = (
    "Check that observations and regressors are in the same domain (time or subcarriers), and "
    "that prior and innovation have the scale of the states."
)


class SmoothedStates(NamedTuple):
    """The states' posterior given all observations, and given those up to each step."""

    means: ComplexArray
    """Each state's mean given all K observations: c_{k|K}, of shape (..., K, n)."""
    covariances: ComplexArray
    """The covariances of their errors: S_{k|K}, of shape (..., K, n, n)."""
    filtered_means: ComplexArray
    """Each state's mean given the observations up to its own step: c_{k|k}."""
    filtered_covariances: ComplexArray
    """The covariances of their errors: S_{k|k}."""


def adjoint(matrices: ComplexArray) -> ComplexArray:
    """Return each matrix's conjugate transpose."""
    return matrices.conj().mT


def _by_step(matrices: ComplexArray) -> ComplexArray:
    """View (..., K, n, m) with the steps first."""
    return np.rollaxis(matrices, -3)


class Smoother:
    """The half of the recursions that no observation enters, computed once for many passes.

    ``grams`` (..., K, n, n) holds G. ``transitions`` and ``noises`` list the K - 1 matrices A and U
    that lead from each step to the next. ``filtered`` holds the covariances S_{k|k}.
    """

    def __init__(
        self, grams: ComplexArray, transitions: _Steps, noises: _Steps, prior: ComplexArray
    ) -> None:
        self.grams, self.transitions, self.filtered = grams, transitions, np.empty_like(grams)
        filtered, predicted = _by_step(self.filtered), prior
        for k, gram in enumerate(_by_step(grams)):
            # (23) by the matrix inversion lemma
            filtered[k] = np.linalg.solve(np.eye(grams.shape[-1]) + predicted @ gram, predicted)
            if k < len(transitions):
                predicted = transitions[k] @ filtered[k] @ adjoint(transitions[k]) + noises[k]

    def forward(self, projections: ComplexArray) -> ComplexArray:
        """Return c_{k|k} for each column of b; both have shape (..., K, n, columns)."""
        means = np.zeros_like(projections)  # until it is corrected, each is the prediction
        mean, data, gram, filtered = map(_by_step, (means, projections, self.grams, self.filtered))
        for k in range(len(mean)):
            mean[k] += filtered[k] @ (data[k] - gram[k] @ mean[k])
            if k < len(self.transitions):
                mean[k + 1] = self.transitions[k] @ mean[k]
        return means

    def __call__(self, projections: ComplexArray) -> ComplexArray:
        """Return c_{k|K} for each column of b."""
        means = self.forward(projections)
        mean, data, gram, filtered = map(_by_step, (means, projections, self.grams, self.filtered))
        # The gradient, in the present state, of the later observations' log-likelihood.
        gradient = np.zeros_like(mean[0])
        for k in range(len(mean) - 1, 0, -1):
            gradient = adjoint(self.transitions[k - 1]) @ (data[k] - gram[k] @ mean[k] + gradient)
            mean[k - 1] += filtered[k - 1] @ gradient
        return means

    def covariances(self) -> ComplexArray:
        """Return S_{k|K}."""
        covariances = self.filtered.copy()
        smoothed, gram, filtered = map(_by_step, (covariances, self.grams, self.filtered))
        # The covariance of that gradient: what the later observations say of the present state.
        information = np.zeros_like(smoothed[0])
        for k in range(len(smoothed) - 1, 0, -1):
            kept = np.eye(gram.shape[-1]) - filtered[k] @ gram[k]
            total = (gram[k] + adjoint(kept) @ information) @ kept
            information = adjoint(self.transitions[k - 1]) @ total @ self.transitions[k - 1]
            smoothed[k - 1] -= filtered[k - 1] @ information @ filtered[k - 1]
        return covariances


def _matrices(name: str, value: ArrayLike, shape: tuple[int, ...]) -> ComplexArray:
    matrices = _checks.samples(name, value, axes=2)
    if matrices.shape not in (shape, shape[-2:]):
        allowed = " or ".join(map(str, dict.fromkeys([shape[-2:], shape])))
        raise ValueError(f"{name} must have shape {allowed}, not {matrices.shape}")
    return np.broadcast_to(matrices, shape)


def _covariances(name: str, value: ArrayLike, shape: tuple[int, ...]) -> ComplexArray:
    matrices = _matrices(name, value, shape)
    tolerance = 1e-9 * np.abs(matrices).max(initial=0)
    asymmetry = np.abs(matrices - adjoint(matrices)).max(initial=0)
    if asymmetry > tolerance or np.linalg.eigvalsh(matrices).min(initial=0) < -tolerance:
        raise ValueError(f"{name} must be Hermitian and positive semi-definite")
    return matrices


def kalman_smoother(
    observations: ArrayLike,
    regressors: ArrayLike,
    *,
    transition: ArrayLike,
    innovation: ArrayLike,
    prior: ArrayLike,
    noise_var: float,
) -> SmoothedStates:
    """Estimate the states of c_k = A c_{k-1} + u_k from y_k = K_k c_k + w_k.

    Simon et al., (22) to (24). All variables are circular Gaussian with mean zero. The code uses
    the information form of (23) and Bryson and Frazier's form of (24). They give the same result,
    but invert neither an N x N matrix nor the predicted covariance.

    Parameters
    ----------
    observations : (..., K, N) complex
        The N numbers observed at each of K steps, in time or on subcarriers; y.
    regressors : (..., K, N, n) complex
        The matrices that turn each step's n states into its observations; K_k.
    transition : (n, n) or (K - 1, n, n) complex
        The matrix that predicts each state from the one before; A.
    innovation : (n, n) or (K - 1, n, n) complex
        The covariance of that prediction's error u; U. It may be singular.
    prior : (n, n) complex
        The covariance of the first state. It may be singular.
    noise_var : float
        The power of the white noise w in one observation; sigma^2.

    Returns
    -------
    SmoothedStates

    Warns
    -----
    ModelMismatchWarning
        If the smoothed states explain almost none of a strong signal.

    References
    ----------
    tests/oracles/fading/acquisition.py::smooth
        (22) to (24), slow and literal.
    notebooks/simon/derive_em.ipynb
        Where the two passes come from.

    Examples
    --------
    >>> constant = {"transition": [[1]], "innovation": [[0]], "prior": [[1]]}
    >>> found = kalman_smoother([[2], [4]], np.ones((2, 1, 1)), noise_var=1, **constant)
    >>> found.filtered_means.real.ravel(), found.means.real.ravel()
    (array([1., 2.]), array([2., 2.]))
    """
    observations = _checks.samples("observations", observations, axes=2)
    regressors = _checks.samples("regressors", regressors, axes=3)
    steps, size = observations.shape[-2], regressors.shape[-1]
    if not steps or regressors.shape[-3:-1] != observations.shape[-2:]:
        raise ValueError(
            "observations (..., K, N) and regressors (..., K, N, n) must share N and a K of at "
            f"least 1, but have shapes {observations.shape} and {regressors.shape}"
        )
    _checks.batch_shape(observations=observations.shape[:-2], regressors=regressors.shape[:-3])
    noise_var = _checks.positive("noise_var", noise_var)
    transitions = _matrices("transition", transition, (steps - 1, size, size))
    noises = _covariances("innovation", innovation, (steps - 1, size, size))
    prior = _covariances("prior", prior, (size, size))

    matched = adjoint(regressors) / noise_var
    smoother = Smoother(matched @ regressors, transitions, noises, prior)
    projections = matched @ observations[..., None]
    means, filtered_means = smoother(projections), smoother.forward(projections)
    check_explained(observations, (regressors @ means)[..., 0], size, noise_var, _CAUSES)
    # Observations that share their regressors share their covariances too.
    each = np.ones_like(means)
    smoothed, filtered = smoother.covariances() * each, smoother.filtered * each
    return SmoothedStates(means[..., 0], smoothed, filtered_means[..., 0], filtered)
