import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.estimators import ModelMismatchWarning, em_acquire, map_acquire, newton_acquire
from carriersync.estimators.fading.acquisition import Training
from carriersync.estimators.fading.em import em_trajectory, estimator, q_function
from carriersync.models import FadingLink, add_noise, basis_expansion, psk_symbols
from oracles.fading import acquisition as simon

LINK = FadingLink(24, 4, delays=[0, 1.3], powers=[2, 1], doppler=0.12)
OSCILLATOR = dataclasses.replace(LINK, continuous_phase=True)
NOISE = 0.01
both_links = pytest.mark.parametrize("link", [LINK, OSCILLATOR], ids=["restarting", "continuous"])
each_method = pytest.mark.parametrize("acquire", [em_acquire, newton_acquire, map_acquire])


def draw(rng, link, blocks=3, cfo=0.35, batch=(), noise_var=NOISE):
    symbols = psk_symbols((*batch, blocks, link.subcarriers), order=4, rng=rng)
    clean = link.transmit(symbols, link.draw_gains(blocks, rng=rng, batch=batch), cfo=cfo)
    return add_noise(clean, noise_var=noise_var, rng=rng), symbols


@both_links
@pytest.mark.parametrize(("blocks", "functions"), [(1, 2), (3, 3)])
def test_iterates_are_those_of_the_literal_equations(rng, link, blocks, functions):
    received, symbols = draw(rng, link, blocks)
    basis = simon.polynomials(link, functions)
    expected = [0.1]
    for _ in range(4):
        step = received, symbols, link, basis, simon.ar_model(link, basis), NOISE, expected[-1]
        expected.append(simon.em_step(*step))
    settings = {"noise_var": NOISE, "functions": functions, "start": 0.1}
    found = em_trajectory(received, symbols, link, iterations=4, **settings)
    np.testing.assert_allclose(found, expected, atol=3e-7)
    stopped = em_acquire(received, symbols, link, max_iterations=4, search=0, **settings)
    assert (stopped.cfo, stopped.iterations, stopped.converged) == (found[-1], 4, False)


@both_links
def test_q_is_21_and_the_next_iterate_is_its_global_maximum(rng, link):
    received, symbols = draw(rng, link)
    basis, settings = simon.polynomials(link, 3), {"noise_var": NOISE, "estimate": 0.1}
    matrices = [simon.regressors(link, basis, symbols, cfo) for cfo in (0.1, -0.7, 2)]
    _, smoothed = simon.smooth(received, matrices[0], simon.ar_model(link, basis), NOISE)
    expected = [simon.q_function(received, each, smoothed, NOISE) for each in matrices]
    found = q_function(received, symbols, link, candidates=[0.1, -0.7, 2], **settings)
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    grid = np.arange(-12, 12, 0.002)
    best = grid[q_function(received, symbols, link, candidates=grid, **settings).argmax()]
    following = em_trajectory(received, symbols, link, noise_var=NOISE, iterations=1, start=0.1)
    assert following[1] == pytest.approx(best, abs=0.002)


@both_links
def test_the_highest_peak_is_the_nearest_for_a_small_offset_but_not_for_a_large(rng, link):
    data, settings = draw(rng, link, cfo=[0.1, -3.3], batch=(2,)), {"noise_var": NOISE}
    nearest, highest = (
        em_trajectory(*data, link, iterations=3, peak=peak, **settings)
        for peak in ("nearest", "highest")
    )
    np.testing.assert_allclose(highest[0], nearest[0], atol=1e-7)
    grid = np.arange(-12, 12, 0.002)
    best = grid[q_function(*data, link, estimate=0, candidates=grid, **settings)[1].argmax()]
    assert highest[1, 1] == pytest.approx(best, abs=0.002)
    assert abs(nearest[1, 1] - best) > 1


@both_links
@pytest.mark.parametrize("acquire", [em_acquire, newton_acquire])
def test_gains_are_the_literal_smoothers(rng, link, acquire):
    received, symbols = draw(rng, link)
    found, basis = acquire(received, symbols, link, noise_var=NOISE), basis_expansion(link).basis
    matrices = simon.regressors(link, basis, symbols, found.cfo)
    passes = simon.smooth(received, matrices, simon.ar_model(link, basis), NOISE)
    for gains, states in zip((found.forward_gains, found.gains), passes, strict=True):
        expected = [basis @ mean.reshape(2, 3).T for mean, _ in states]
        np.testing.assert_allclose(gains, expected, atol=1e-7)


@both_links
@pytest.mark.parametrize("blocks", [1, 2, 5])
def test_ems_compiled_passes_are_the_smoothers(rng, link, blocks):
    training, cfo = Training(*draw(rng, link, blocks), link, NOISE, 3), np.array(0.2)
    fit_conjugate = training.smoother(training.projections(cfo)).conj().mT @ training.matched
    ((_, frame),) = estimator.frames(training)
    found = estimator.expectation(frame, training.ramp, 0.2)
    expected = training.samples * training.derotation(cfo) * fit_conjugate[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@both_links
def test_newton_maximises_the_dense_gaussian_density_of_two_symbols(rng, link):
    received, symbols = draw(rng, link, blocks=2)
    cfo, _ = simon.batch_map(received, symbols, link, simon.polynomials(link, 3), NOISE, 0.35)
    found = newton_acquire(received, symbols, link, noise_var=NOISE)
    assert found.cfo == pytest.approx(cfo, abs=1e-6)


@both_links
def test_map_maximises_the_dense_gaussian_density(rng, link):
    received, symbols = draw(rng, link, blocks=4)
    cfo, gains = simon.batch_map(received, symbols, link, simon.polynomials(link, 3), NOISE, 0.35)
    found = map_acquire(received, symbols, link, noise_var=NOISE)
    assert found.cfo == pytest.approx(cfo, abs=1e-6)
    np.testing.assert_allclose(found.gains, gains, atol=3e-5)


@both_links
def test_newton_reaches_ems_answer_in_at_most_10_steps(rng, link):
    data = draw(rng, link, blocks=2, cfo=np.linspace(-0.9, 0.9, 19), batch=(19,))
    by_em, newton = (f(*data, link, noise_var=NOISE) for f in (em_acquire, newton_acquire))
    assert by_em.converged.all()
    assert newton.converged.all()
    assert newton.iterations.max() <= 10
    np.testing.assert_allclose(newton.cfo, by_em.cfo, atol=2e-6)


@each_method
def test_a_real_oscillator_is_acquired_past_the_likelihoods_other_peaks(rng, acquire):
    cfo = np.linspace(-1.9, 1.9, 11)
    data = draw(rng, OSCILLATOR, cfo=cfo, batch=(11,))
    np.testing.assert_allclose(acquire(*data, OSCILLATOR, noise_var=NOISE).cfo, cfo, atol=0.1)
    with pytest.warns(ModelMismatchWarning, match="offset is in range"):
        trapped = newton_acquire(*data, OSCILLATOR, noise_var=NOISE, search=0)
    assert np.abs(trapped.cfo - cfo).max() > 0.5


@each_method
@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("cfo", [0.2, -0.2])
def test_a_written_out_exponential_comes_back_with_its_sign(rng, acquire, cfo, continuous):
    link = FadingLink(32, 4, [0], [1], doppler=0, continuous_phase=continuous)
    symbols = psk_symbols((2, 32), order=4, rng=rng)
    times = np.arange(32) + np.array([[0], [36 if continuous else 0]])
    received = np.fft.fft(np.fft.ifft(symbols) * np.exp(2j * np.pi * cfo * times / 32))
    found = acquire(received, symbols, link, noise_var=1e-6)
    assert found.cfo == pytest.approx(cfo, abs=2e-6)
    np.testing.assert_allclose(found.gains, 1, atol=1e-4)


@each_method
@given(shift=st.floats(-0.5, 0.5), seed=st.integers(0, 1000))
def test_a_shift_of_the_offset_shifts_the_estimate(acquire, shift, seed):
    received, symbols = draw(np.random.default_rng(seed), LINK, cfo=0.1)
    shifted = np.fft.fft(np.fft.ifft(received) * np.exp(1j * shift * LINK.offset_ramp(3)))
    before, after = (acquire(y, symbols, LINK, noise_var=NOISE).cfo for y in (received, shifted))
    assert after - before == pytest.approx(shift, abs=3e-6)


@each_method
@given(seed=st.integers(0, 1000))
def test_a_batch_equals_a_loop(acquire, seed):
    received, symbols = draw(np.random.default_rng(seed), LINK, batch=(2, 1))
    together = acquire(received, symbols, LINK, noise_var=NOISE)
    for index in np.ndindex(2, 1):
        alone = acquire(received[index], symbols[index], LINK, noise_var=NOISE)
        for whole, part in zip(together, alone, strict=True):
            np.testing.assert_allclose(whole[index], part, atol=1e-9)


@pytest.mark.parametrize("acquire", [em_acquire, newton_acquire])
@pytest.mark.filterwarnings("ignore::carriersync.estimators.ModelMismatchWarning")
def test_start_and_search_reach_a_far_offset_and_start_is_not_changed(rng, acquire):
    data, start = draw(rng, LINK, cfo=[7.3, -6.1], batch=(2,)), np.array([4.0, -4.0])
    found = acquire(*data, LINK, noise_var=NOISE, start=start, search=4)
    np.testing.assert_allclose(found.cfo, [7.3, -6.1], atol=0.05)
    acquire(*data, LINK, noise_var=NOISE, start=start)
    assert start.tolist() == [4, -4]


@pytest.mark.parametrize("acquire", [em_acquire, newton_acquire])
def test_each_frame_can_have_a_link_of_its_own(rng, acquire):
    changes = [{"doppler": 0.2}, {"delays": (0.1, 1), "powers": (1, 1)}, {}]
    links = [dataclasses.replace(LINK, **change) for change in changes]
    received, symbols = draw(rng, LINK, batch=(3,))
    together = acquire(received, symbols, links, noise_var=NOISE)
    for row, link in enumerate(links):
        alone = acquire(received[row], symbols[row], link, noise_var=NOISE)
        for whole, part in zip(together, alone, strict=True):
            np.testing.assert_allclose(whole[row], part, atol=1e-9)
    with pytest.raises(ValueError, match="link lists 2"):
        acquire(received, symbols, links[:2], noise_var=NOISE)


@both_links
@each_method
def test_silence_shared_symbols_and_an_empty_batch(rng, acquire, link):
    symbols = psk_symbols((2, 24), order=4, rng=rng)
    silent = acquire(np.zeros((3, 2, 24)), symbols, link, noise_var=NOISE)
    assert silent.cfo.tolist() == [0, 0, 0]
    assert not silent.gains.any()
    assert acquire(np.zeros((0, 2, 24)), symbols, link, noise_var=1).gains.shape == (0, 2, 24, 2)


@each_method
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("received", np.full((2, 24), np.nan)),
        ("received", np.ones((3, 24))),
        ("received", np.ones(24)),
        ("symbols", np.ones((2, 16))),
        ("link", None),
        ("noise_var", 0),
        ("functions", 0),
        ("search", -1),
    ],
)
def test_bad_arguments_are_named(acquire, name, value):
    good = {"received": np.ones((2, 24)), "symbols": np.ones((2, 24)), "link": LINK, "noise_var": 1}
    with pytest.raises(ValueError, match=name):
        acquire(**good | {name: value})


@pytest.mark.parametrize("acquire", [em_acquire, newton_acquire])
@pytest.mark.parametrize("bad", [{"start": [0, 1]}, {"tolerance": 0}, {"max_iterations": 1.5}])
def test_bad_settings_of_the_search_are_named(acquire, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        acquire(np.ones((2, 24)), np.ones((2, 24)), LINK, noise_var=1, **bad)
