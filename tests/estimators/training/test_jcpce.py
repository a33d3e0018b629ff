from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.estimators import (
    ModelMismatchWarning,
    jcpce,
    modified_jcpce,
    moose,
    moose_least_squares,
)
from carriersync.estimators.training.modified_jcpce import SOLVERS
from carriersync.estimators.training.phase_solvers import PhaseSystem
from carriersync.models import (
    GaussMarkov,
    Wiener,
    add_noise,
    apply_channel,
    apply_offset,
    ofdm_symbol,
    psk_symbols,
    rayleigh_taps,
    repeated_symbol,
)
from oracles import training as lin

MODELS = [Wiener(3e-4), GaussMarkov(5e-3, 0.97)]
SETTINGS = {"taps": 3, "noise_var": 1e-3, "phase_model": MODELS[0]}
ESTIMATORS = {solver: partial(modified_jcpce, solver=solver) for solver in SOLVERS}
ESTIMATORS |= {"search": jcpce, "grid": partial(jcpce, grid_step=0.05)}
every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


def impair(rng, training, *, taps=3, model=MODELS[0], cfo=0.3, noise_var=1e-3, batch=()):
    channel = rayleigh_taps(np.full(taps, 1 / taps), rng=rng, batch=batch)
    clean = apply_channel(training, channel)
    phase = model.draw(clean.shape, rng=rng)
    turned = apply_offset(clean, cfo, subcarriers=clean.shape[-1], phase=phase)
    return add_noise(turned, noise_var=noise_var, rng=rng), channel


def repeated(rng, shape=16):
    return repeated_symbol(psk_symbols(shape, order=4, rng=rng))


def with_empty_subcarriers(rng):
    """Two symbols with the guard band and the empty centre of IEEE 802.11a."""
    symbols = psk_symbols(64, order=2, rng=rng)
    symbols[0] = symbols[27:38] = 0
    return repeated_symbol(symbols)


def assert_same(found, expected, tolerance=1e-9):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@every_estimator
@pytest.mark.parametrize("cfo", [0.2, -0.2])
@pytest.mark.parametrize("noise_var", [1e-2, 1e-30])
def test_a_hand_written_exponential_comes_back(rng, estimator, cfo, noise_var):
    training = repeated(rng)
    received = (training + 0.5j * np.roll(training, 2)) * np.exp(
        2j * np.pi * cfo * np.arange(32) / 32
    )
    found = estimator(received, training, **SETTINGS | {"noise_var": noise_var})
    assert_same(found, (cfo, 0, [1, 0, 0.5j]), 1e-4)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("half", "taps"), [(1, 1), (5, 5), (7, 2), (32, 10)])
@pytest.mark.parametrize("solver", ["exact", "dense", "pcg"])
def test_modified_equals_the_literal_table_2(rng, model, half, taps, solver):
    d = 1.7 * psk_symbols(half, order=4, rng=rng)
    received, _ = impair(rng, repeated_symbol(d), taps=taps, model=model)
    cfo, theta, g = lin.table_2(received, d, taps, 5e-4, model.covariance(2 * half))
    settings = {"taps": taps, "noise_var": 1e-3, "phase_model": model, "iterations": 60}
    found = modified_jcpce(received, repeated_symbol(d), solver=solver, **settings)
    assert_same(found, (cfo, theta, g / np.sqrt(half)))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("iterations", [1, 5])
def test_cg_equals_the_literal_table_3(rng, model, iterations):
    d = psk_symbols(32, order=4, rng=rng)
    received, _ = impair(rng, repeated_symbol(d), model=model)
    stationary = isinstance(model, GaussMarkov)
    cfo, theta, g = lin.table_2(received, d, 3, 5e-4, model.covariance(64), iterations, stationary)
    settings = SETTINGS | {"phase_model": model, "iterations": iterations}
    found = modified_jcpce(received, repeated_symbol(d), solver="cg", **settings)
    assert_same(found, (cfo, theta, g / np.sqrt(32)), 1e-8)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("size", [15, 32])
def test_a_grid_search_equals_the_literal_table_1(rng, model, size):
    d = 1.7 * psk_symbols(size, order=4, rng=rng)
    received, _ = impair(rng, ofdm_symbol(d), model=model, cfo=0.33)
    grid = np.arange(-10, 11) / 20
    literal = [lin.table_1_at(cfo, received, d, 3, 5e-4, model.covariance(size)) for cfo in grid]
    costs = [cost for cost, _, _ in literal]
    system = PhaseSystem(received, ofdm_symbol(d), 3, 1e-3, model)
    np.testing.assert_allclose(1.7**2 * system.cost(grid, np.zeros(21, int)), costs, rtol=1e-8)
    _, theta, g = literal[np.argmin(costs)]
    found = jcpce(received, ofdm_symbol(d), **SETTINGS | {"phase_model": model}, grid_step=0.05)
    assert_same(found, (grid[np.argmin(costs)], theta, g / np.sqrt(size)))


@pytest.mark.parametrize("noise_var", [1, 1e-2, 1e-5])
def test_the_default_search_finds_the_minimum_of_a_fine_grid(rng, noise_var):
    training = ofdm_symbol(psk_symbols((30, 32), order=2, rng=rng))
    cfo = rng.uniform(-0.5, 0.5, 30)
    received, _ = impair(rng, training, cfo=cfo, noise_var=noise_var, batch=30)
    search = partial(jcpce, received, training, **SETTINGS | {"noise_var": noise_var})
    found, finest = search().cfo, search(grid_step=1e-3).cfo
    # Where the cost has two minima close together, the search may stop in either.
    assert np.sum(abs(found - finest) > 6e-4) <= 1
    np.testing.assert_allclose(found, finest, atol=0.1)
    system = PhaseSystem(received, training, **SETTINGS | {"noise_var": noise_var})
    cost = partial(system.cost, rows=np.arange(30))
    for step in (-1e-4, 1e-4):
        assert (cost(found) <= cost(np.clip(found + step, -0.5, 0.5))).all()


def test_the_search_keeps_to_its_range_and_can_be_widened(rng):
    training = ofdm_symbol(psk_symbols(64, order=4, rng=rng))
    received, _ = impair(rng, training, cfo=2.3)
    with pytest.warns(ModelMismatchWarning, match="within 0.5 subcarrier spacings"):
        assert abs(jcpce(received, training, **SETTINGS).cfo) <= 0.5
    assert jcpce(received, training, **SETTINGS, max_cfo=4).cfo == pytest.approx(2.3, abs=0.1)


@pytest.mark.parametrize("name", ["exact", "dense", "pcg", "search"])
@pytest.mark.parametrize("taps", [16, 32])
def test_empty_subcarriers_give_the_least_squares_solution(rng, name, taps):
    training = with_empty_subcarriers(rng)
    received, _ = impair(rng, training, taps=taps)
    steps = {"iterations": 150} if name == "pcg" else {}
    found = ESTIMATORS[name](received, training, **SETTINGS | {"taps": taps}, **steps)
    expected = lin.any_training(
        found.cfo, received, training, taps, 5e-4, MODELS[0].covariance(128)
    )
    assert_same(found[1:], expected, 1e-7)


@every_estimator
@pytest.mark.parametrize("model", [Wiener(0), GaussMarkov(0, 0.9)])
def test_no_phase_noise_recovers_a_clean_channel(rng, estimator, model):
    training = with_empty_subcarriers(rng)
    received, channel = impair(rng, training, taps=16, model=model, noise_var=0)
    found = estimator(received, training, taps=16, noise_var=1e-3, phase_model=model)
    assert not found.phase_noise.any()
    assert_same(found, (0.3, 0, channel), 1e-5)


def test_the_conventional_estimator_equals_its_literal_form(rng):
    d = 1.7 * psk_symbols(16, order=4, rng=rng)
    received, _ = impair(rng, repeated_symbol(d))
    cfo, g = lin.conventional(received, d, 3)
    assert_same(moose_least_squares(received, repeated_symbol(d), taps=3), (cfo, 0, g / 4))


def test_the_conventional_estimator_is_moose_then_least_squares(rng):
    training = with_empty_subcarriers(rng)
    received, _ = impair(rng, training, taps=16)
    corrected = apply_offset(received, -moose(received), subcarriers=128)
    channel = np.linalg.lstsq(lin.delays(training, 16), corrected)[0]
    assert_same(moose_least_squares(received, training, taps=16), (moose(received), 0, channel))


@every_estimator
@pytest.mark.parametrize(("gain", "drive"), [(3e4, 1 / 64), (1e-30, 1e12)])
def test_the_units_of_amplitude_do_not_matter(rng, estimator, gain, drive):
    training = repeated(rng)
    received, _ = impair(rng, training)
    found = estimator(gain * received, drive * training, **SETTINGS | {"noise_var": 1e-3 * gain**2})
    rescaled = found._replace(channel=found.channel * drive / gain)
    assert_same(rescaled, estimator(received, training, **SETTINGS), 1e-5)


@given(shift=st.floats(-0.5, 0.1), name=st.sampled_from([*SOLVERS, "search"]))
def test_a_shift_of_the_offset_moves_only_the_offset(shift, name):
    rng = np.random.default_rng(0)
    training = repeated(rng)
    received, _ = impair(rng, training)
    before = ESTIMATORS[name](received, training, **SETTINGS)
    after = ESTIMATORS[name](apply_offset(received, shift, subcarriers=32), training, **SETTINGS)
    assert_same(after, before._replace(cfo=before.cfo + shift), 2e-5)


@given(
    seed=st.integers(0, 100),
    name=st.sampled_from(list(ESTIMATORS)),
    shape=st.sampled_from([(), (3,), (2, 1), (2, 3)]),
)
def test_a_batch_equals_a_loop(seed, name, shape):
    rng = np.random.default_rng(seed)
    training = repeated(rng, (*shape, 16))
    received, _ = impair(rng, training, batch=(2, 3))
    found = ESTIMATORS[name](received, training, **SETTINGS)
    for index in [(0, 1), (1, 2)]:
        own = np.broadcast_to(training, received.shape)[index]
        alone = ESTIMATORS[name](received[index], own, **SETTINGS)
        assert_same([part[index] for part in found], alone, 1e-5)


@every_estimator
def test_empty_batches_silence_and_other_types(rng, estimator):
    training = repeated(rng)
    for sent in (training, np.empty((0, 32))):
        found = estimator(np.empty((0, 32)), sent, **SETTINGS)
        assert [part.shape for part in found] == [(0,), (0, 32), (0, 3)]
    assert_same(estimator([0] * 32, training, **SETTINGS), (0, 0, 0))
    received, _ = impair(rng, training)
    received.flags.writeable = training.flags.writeable = False
    single = estimator(received.astype(np.complex64), training.astype(np.complex64), **SETTINGS)
    assert_same(single, estimator(received, training, **SETTINGS), 1e-4)


@pytest.mark.parametrize("estimator", [jcpce, modified_jcpce])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("received", np.full(32, np.inf)),
        ("received", np.ones((3, 32))),
        ("training", np.ones(16)),
        ("training", np.zeros(32)),
        ("training", np.ones(32)),
        ("taps", 0),
        ("taps", 2.5),
        ("taps", 17),
        ("taps", 32),
        ("noise_var", -1),
        ("noise_var", 0),
        ("phase_model", None),
    ],
)
def test_bad_arguments_are_named(rng, estimator, name, value):
    arguments = {"received": np.ones(32), "training": repeated(rng, (2, 16)), **SETTINGS}
    with pytest.raises(ValueError, match=name):
        estimator(**arguments | {name: value})


@pytest.mark.parametrize(
    ("estimator", "name", "value"),
    [
        (jcpce, "max_cfo", 0),
        (jcpce, "grid_step", 0),
        (jcpce, "grid_step", 0.6),
        (modified_jcpce, "solver", "lu"),
        (modified_jcpce, "iterations", 0),
        (modified_jcpce, "training", np.arange(32)),
    ],
)
def test_bad_options_are_named(rng, estimator, name, value):
    arguments = {"received": np.ones(32), "training": repeated(rng), **SETTINGS}
    with pytest.raises(ValueError, match=name):
        estimator(**arguments | {name: value})


def test_an_odd_length_has_no_halves():
    with pytest.raises(ValueError, match="received needs an even number"):
        modified_jcpce(np.ones(7), np.arange(7), **SETTINGS)
