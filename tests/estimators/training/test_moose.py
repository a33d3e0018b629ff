import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from carriersync.estimators.training.moose import (
    difference_covariance,
    difference_precision,
    moose,
    weighted_moose,
)
from carriersync.models import GaussMarkov, Wiener, add_noise, apply_offset, circular_noise, wrap
from oracles import training as lin

MODELS = [Wiener(3e-4), GaussMarkov(5e-3, 0.97), GaussMarkov(5e-3, -0.6), GaussMarkov(5e-3, 0)]
SOLVERS = ["exact", "dense", "cg"]
SETTINGS = {"noise_var": 1e-3, "phase_model": Wiener(3e-4)}


def draw(rng, size=32, batch=()):
    clean = np.tile(circular_noise((*batch, size // 2), noise_var=1, rng=rng), 2)
    phase = Wiener(3e-4).draw(clean.shape, rng=rng)
    turned = apply_offset(clean, 0.4, subcarriers=size, phase=phase)
    return add_noise(turned, noise_var=1e-3, rng=rng)


@pytest.mark.parametrize("cfo", [0.2, -0.2, 0.99, -0.99])
def test_a_hand_written_exponential_comes_back(cfo):
    tone = np.exp(2j * np.pi * cfo * np.arange(64) / 64)
    assert moose(tone) == pytest.approx(cfo)
    for solver in SOLVERS:
        assert weighted_moose(tone, **SETTINGS, solver=solver) == pytest.approx(cfo)


@pytest.mark.parametrize("size", [2, 64])
def test_moose_equals_the_literal_10(rng, size):
    received = draw(rng, size)
    assert moose(received) == pytest.approx(lin.moose(received), abs=1e-12)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("half", [1, 2, 3, 32])
def test_lemma_1_and_its_inverse(model, half):
    expected = lin.difference_covariance(model.covariance(2 * half)) / model.step_var
    np.testing.assert_allclose(toeplitz(difference_covariance(model, half)), expected, atol=1e-11)
    diagonal, off, corners = difference_precision(model, half)
    inverse = np.diag(diagonal) + np.diag(off, 1) + np.diag(off, -1) - np.outer(corners, corners)
    np.testing.assert_allclose(inverse @ expected, np.eye(half), atol=1e-11)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [2, 6, 64])
@pytest.mark.parametrize("solver", ["exact", "dense"])
def test_equals_the_literal_19(rng, model, size, solver):
    received = draw(rng, size)
    found = weighted_moose(received, noise_var=1e-3, phase_model=model, solver=solver)
    assert found == pytest.approx(lin.offset(received, 5e-4, model.covariance(size)), abs=1e-11)


@pytest.mark.parametrize("model", MODELS[:2])
@pytest.mark.parametrize("iterations", [1, 5])
def test_cg_equals_the_literal_30(rng, model, iterations):
    received = draw(rng)
    found = weighted_moose(
        received, noise_var=1e-3, phase_model=model, solver="cg", iterations=iterations
    )
    expected = lin.offset(received, 5e-4, model.covariance(32), iterations)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("model", [Wiener(0), GaussMarkov(0, 0.9)])
@pytest.mark.parametrize("solver", SOLVERS)
def test_without_phase_noise_it_is_moose(rng, model, solver):
    received = draw(rng, batch=(3,))
    found = weighted_moose(received, noise_var=1e-3, phase_model=model, solver=solver)
    np.testing.assert_allclose(found, moose(received), atol=1e-12)


@given(shift=st.floats(-3, 3), solver=st.sampled_from(SOLVERS))
def test_a_shift_of_the_offset_shifts_the_estimate(shift, solver):
    received = draw(np.random.default_rng(0))
    both = np.stack([received, apply_offset(received, shift, subcarriers=32)])
    for before, after in (moose(both), weighted_moose(both, **SETTINGS, solver=solver)):
        assert wrap(after - before - shift, period=2) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_silence_gives_zero(solver):
    assert moose(np.zeros(8)) == weighted_moose(np.zeros(8), **SETTINGS, solver=solver) == 0


@pytest.mark.parametrize("received", [np.ones(7), [1], 1.0, [1, np.nan], ["a", "b"]])
def test_bad_samples_are_named(received):
    with pytest.raises(ValueError, match="received"):
        moose(received)
    with pytest.raises(ValueError, match="received"):
        weighted_moose(received, **SETTINGS)


@pytest.mark.parametrize(
    ("name", "value"),
    [("noise_var", 0), ("phase_model", 1e-4), ("solver", "lu"), ("iterations", 0)],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        weighted_moose(np.ones(8), **SETTINGS | {name: value})
