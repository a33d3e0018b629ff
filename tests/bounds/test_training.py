import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.bounds.training import channel_crb, channel_hcrb
from carriersync.models import (
    GaussMarkov,
    Wiener,
    circular_noise,
    ofdm_symbol,
    psk_symbols,
    repeated_symbol,
)
from oracles import training as lin

MODELS = [Wiener(3e-4), GaussMarkov(5e-3, 0.97)]


def draw(rng, size=24, taps=4, batch=()):
    return [circular_noise((*batch, length), noise_var=1, rng=rng) for length in (size, taps)]


@pytest.mark.parametrize(("modulate", "used"), [(ofdm_symbol, 64), (repeated_symbol, 32)])
def test_the_papers_crlb_is_taps_over_snr(rng, modulate, used):
    training = modulate(psk_symbols(used, order=4, rng=rng))
    assert 64 * channel_crb(training, taps=10, noise_var=0.01) == pytest.approx(10 / 100)


@pytest.mark.parametrize("taps", [1, 16, 32])
def test_empty_subcarriers_give_the_trace_of_the_inverse(rng, taps):
    symbols = psk_symbols(64, order=2, rng=rng)
    symbols[0] = symbols[27:38] = 0
    expected = 0.01 * np.linalg.norm(np.linalg.pinv(lin.delays(ofdm_symbol(symbols), taps))) ** 2
    found = channel_crb(ofdm_symbol(symbols), taps=taps, noise_var=0.01)
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("size", "taps"), [(1, 1), (5, 5), (24, 4)])
def test_the_crb_equals_the_inverse_of_the_whole_matrix(rng, size, taps):
    training, _ = draw(rng, size)
    found = channel_crb(training, taps=taps, noise_var=0.01)
    assert found == pytest.approx(lin.channel_bound(training, taps, 0.005), rel=1e-9)


def test_too_many_taps_are_refused_with_the_number_that_can_be_fitted():
    three_subcarriers = ofdm_symbol([1, 0, 0, 1j, 0, -1, 0, 0] + [0] * 56)
    with pytest.raises(ValueError, match=r"determine over 3$"):
        channel_crb(three_subcarriers, taps=64, noise_var=0.01)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("size", "taps"), [(2, 1), (9, 4), (64, 10)])
@pytest.mark.parametrize("noise_var", [1, 1e-4])
def test_the_hybrid_bound_equals_the_inverse_of_the_whole_matrix(rng, model, size, taps, noise_var):
    training, channel = draw(rng, size, taps)
    expected = lin.hybrid_bound(training, channel, noise_var / 2, model.covariance(size))
    found = channel_hcrb(training, channel, noise_var=noise_var, phase_model=model)
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_one_tap_without_phase_noise_is_the_classical_tone():
    found = channel_hcrb(np.ones(64), [1], noise_var=0.01, phase_model=Wiener(0))
    assert found.cfo == pytest.approx(6 * 0.01 * 64 / (4 * np.pi**2 * (64**2 - 1)))
    assert found.aligned_channel == pytest.approx(0.01 / 64)


@given(seed=st.integers(0, 100), snr_db=st.floats(-20, 60), model=st.sampled_from(MODELS))
def test_it_never_rises_with_snr_nor_falls_below_the_crb(seed, snr_db, model):
    training, channel = draw(np.random.default_rng(seed))
    noise_var = 10 ** (-snr_db / 10)
    worse, better = (
        np.array(channel_hcrb(training, channel, noise_var=level, phase_model=model))
        for level in (2 * noise_var, noise_var)
    )
    assert (better <= worse).all()
    assert (better[1:] >= channel_crb(training, taps=4, noise_var=noise_var)).all()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("noise_var", [1e-13, 1e-30])
def test_the_floors_stay_however_small_the_noise(rng, model, noise_var):
    link = draw(rng)
    floor = channel_hcrb(*link, noise_var=1e-9, phase_model=model)
    found = channel_hcrb(*link, noise_var=noise_var, phase_model=model)
    np.testing.assert_allclose(found[:2], floor[:2], rtol=1e-4)


def test_a_batch_equals_a_loop(rng):
    training, channel = draw(rng, batch=(3,))
    settings = {"noise_var": 0.01, "phase_model": MODELS[0]}
    found = np.array(channel_hcrb(training[:, None], channel, **settings))
    np.testing.assert_allclose(found[:, 2, 1], channel_hcrb(training[2], channel[1], **settings))
    assert channel_hcrb(training[:0], channel[0], **settings).cfo.shape == (0,)
    each = [channel_crb(symbol, taps=4, noise_var=0.01) for symbol in training]
    np.testing.assert_allclose(channel_crb(training, taps=4, noise_var=0.01), each)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("training", np.zeros(24)),
        ("training", np.ones(24)),
        ("training", np.eye(24)[0]),
        ("channel", np.zeros(4)),
        ("channel", np.ones(24)),
        ("channel", [np.nan]),
        ("noise_var", 0),
        ("phase_model", 1e-4),
    ],
)
def test_bad_arguments_of_the_hybrid_bound_are_named(rng, name, value):
    arguments = {"training": draw(rng)[0], "channel": [1, 0], "noise_var": 0.01}
    with pytest.raises(ValueError, match=name):
        channel_hcrb(**arguments | {"phase_model": MODELS[0], name: value})


@pytest.mark.parametrize(("name", "value"), [("taps", 0), ("taps", 25), ("noise_var", -1)])
def test_bad_arguments_of_the_crb_are_named(rng, name, value):
    with pytest.raises(ValueError, match=name):
        channel_crb(draw(rng)[0], **{"taps": 4, "noise_var": 0.01, name: value})
