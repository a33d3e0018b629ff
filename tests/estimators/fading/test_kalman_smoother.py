import numpy as np
import pytest
from scipy.linalg import block_diag

from carriersync.estimators import kalman_smoother
from carriersync.models import circular_noise


def problem(rng, steps, rank=3, batch=()):
    def normal(*shape):
        return circular_noise(shape, noise_var=1, rng=rng)

    roots = normal(steps, 3, rank)
    covariances = roots @ roots.conj().mT
    model = {"transition": normal(steps - 1, 3, 3), "innovation": covariances[1:]}
    model |= {"prior": covariances[0], "noise_var": 0.3}
    return normal(*batch, steps, 4), normal(*batch, steps, 4, 3), model


def dense_posterior(observations, regressors, transition, innovation, prior, noise_var):
    steps = len(observations)
    differences = np.eye(3 * steps, dtype=complex)
    for k in range(1, steps):
        differences[3 * k : 3 * k + 3, 3 * k - 3 : 3 * k] = -transition[k - 1]
    mix, h = np.linalg.inv(differences), block_diag(*regressors)
    joint = mix @ block_diag(prior, *innovation[: steps - 1]) @ mix.conj().T
    spread = h @ joint @ h.conj().T + noise_var * np.eye(len(h))
    gain = joint @ h.conj().T @ np.linalg.inv(spread)
    covariance = (joint - gain @ h @ joint).reshape(steps, 3, steps, 3)
    return (gain @ observations.ravel()).reshape(steps, 3), np.einsum("kikj->kij", covariance)


@pytest.mark.parametrize("rank", [1, 3])
@pytest.mark.parametrize("steps", [1, 3, 5])
def test_equals_the_dense_posterior_for_complex_time_varying_matrices(rng, steps, rank):
    observations, regressors, model = problem(rng, steps, rank)
    found = kalman_smoother(observations, regressors, **model)
    means, covariances = dense_posterior(observations, regressors, **model)
    np.testing.assert_allclose(found.means, means, atol=1e-9)
    np.testing.assert_allclose(found.covariances, covariances, atol=1e-9)
    for k in range(steps):
        means, covariances = dense_posterior(observations[: k + 1], regressors[: k + 1], **model)
        np.testing.assert_allclose(found.filtered_means[k], means[k], atol=1e-9)
        np.testing.assert_allclose(found.filtered_covariances[k], covariances[k], atol=1e-9)


def test_a_batch_equals_a_loop_and_may_share_its_regressors(rng):
    observations, regressors, model = problem(rng, 3, batch=(2,))
    together = kalman_smoother(observations, regressors[0], **model)
    for index in range(2):
        alone = kalman_smoother(observations[index], regressors[0], **model)
        for whole, part in zip(together, alone, strict=True):
            np.testing.assert_allclose(whole[index], part)
    assert kalman_smoother(observations[:0], regressors[:0], **model).means.shape == (0, 3, 3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("observations", np.ones((3, 5))),
        ("regressors", np.full((3, 4, 3), np.nan)),
        ("transition", np.ones((3, 3, 3))),
        ("innovation", -np.eye(3)),
        ("prior", np.triu(np.ones((3, 3)))),
        ("noise_var", 0),
    ],
)
def test_bad_arguments_are_named(rng, name, value):
    observations, regressors, model = problem(rng, 3)
    arguments = {"observations": observations, "regressors": regressors, **model, name: value}
    with pytest.raises(ValueError, match=name):
        kalman_smoother(**arguments)
