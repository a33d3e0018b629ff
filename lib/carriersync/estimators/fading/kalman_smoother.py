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
from carriersync.estimators.mismatch import check_fit, rows_to_check

__all__ = ["SmoothedStates", "kalman_smoother"]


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


class Smoother:
    """The half of the recursions that no observation enters, computed once for many passes.

    ``grams`` (..., K, n, n) holds G. ``transitions`` and ``innovations`` (..., K - 1, n, n) lead
    from each step to the next.
    """

    def __init__(
        self,
        grams: ComplexArray,
        transitions: ComplexArray,
        innovations: ComplexArray,
        prior: ComplexArray,
    ) -> None:
        self.grams = grams
        self.transitions = transitions
        self.steps = grams.shape[-3]
        self.filtered_covariances = np.empty_like(grams)
        predicted = prior
        for k in range(self.steps):
            # (23) by the matrix inversion lemma
            updated = np.linalg.solve(
                np.eye(grams.shape[-1]) + predicted @ grams[..., k, :, :], predicted
            )
            self.filtered_covariances[..., k, :, :] = updated
            if k + 1 < self.steps:
                at = np.s_[..., k, :, :]
                predicted = transitions[at] @ updated @ adjoint(transitions[at]) + innovations[at]

    def forward(self, projections: ComplexArray) -> ComplexArray:
        """Return c_{k|k} for each column of b; both have shape (..., K, n, columns)."""
        means = np.empty_like(projections)
        predicted = np.zeros_like(projections[..., 0, :, :])
        for k in range(self.steps):
            at = np.s_[..., k, :, :]
            prediction_error = projections[at] - self.grams[at] @ predicted
            means[at] = predicted + self.filtered_covariances[at] @ prediction_error
            if k + 1 < self.steps:
                predicted = self.transitions[at] @ means[at]
        return means

    def __call__(self, projections: ComplexArray) -> ComplexArray:
        """Return c_{k|K} for each column of b."""
        means = self.forward(projections)
        # The gradient, in the present state, of the later observations' log-likelihood.
        gradient = np.zeros_like(projections[..., 0, :, :])
        for k in range(self.steps - 1, 0, -1):
            at, before = np.s_[..., k, :, :], np.s_[..., k - 1, :, :]
            residual = projections[at] - self.grams[at] @ means[at]
            gradient = adjoint(self.transitions[before]) @ (residual + gradient)
            means[before] += self.filtered_covariances[before] @ gradient
        return means

    def covariances(self) -> ComplexArray:
        """Return S_{k|K}."""
        filtered = self.filtered_covariances
        smoothed = filtered.copy()
        # The covariance of that gradient: what the later observations say of the present state.
        information = np.zeros_like(filtered[..., 0, :, :])
        for k in range(self.steps - 1, 0, -1):
            at, before = np.s_[..., k, :, :], np.s_[..., k - 1, :, :]
            kept = np.eye(filtered.shape[-1]) - filtered[at] @ self.grams[at]
            total = (self.grams[at] + adjoint(kept) @ information) @ kept
            information = adjoint(self.transitions[before]) @ total @ self.transitions[before]
            smoothed[before] -= filtered[before] @ information @ filtered[before]
        return smoothed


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


def _check_fit(observed: ComplexArray, fit: ComplexArray, states: int, noise_var: float) -> None:
    samples = fit.shape[-2] * fit.shape[-1]
    some = rows_to_check(fit.size // samples)
    observed = np.broadcast_to(observed, fit.shape).reshape(-1, samples)[some]
    residual = observed - fit.reshape(-1, samples)[some]
    check_fit(
        np.vecdot(observed, observed).real,
        np.vecdot(residual, residual).real,
        samples=samples,
        fitted=states,
        noise_var=noise_var,
        causes="Check that observations and regressors are in the same domain (time or "
        "subcarriers), and that prior and innovation have the scale of the states.",
    )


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
    batch = _checks.batch_shape(
        observations=observations.shape[:-2], regressors=regressors.shape[:-3]
    )
    noise_var = _checks.positive("noise_var", noise_var)
    matched = adjoint(regressors) / noise_var
    smoother = Smoother(
        matched @ regressors,
        _matrices("transition", transition, (steps - 1, size, size)),
        _covariances("innovation", innovation, (steps - 1, size, size)),
        _covariances("prior", prior, (size, size)),
    )
    projections = matched @ observations[..., None]
    means = smoother(projections)
    _check_fit(observations, (regressors @ means)[..., 0], steps * size, noise_var)
    shape = (*batch, steps, size, size)
    return SmoothedStates(
        means[..., 0],
        np.broadcast_to(smoother.covariances(), shape).copy(),
        smoother.forward(projections)[..., 0],
        np.broadcast_to(smoother.filtered_covariances, shape).copy(),
    )
