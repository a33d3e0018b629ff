"""The warning for a wrong call: given when it should be, and only then."""

import warnings

import numpy as np
import pytest

from carriersync.estimators import (
    ModelMismatchWarning,
    jcpce,
    modified_jcpce,
    moose_least_squares,
    weighted_moose,
)
from carriersync.models import (
    Wiener,
    add_noise,
    apply_channel,
    apply_offset,
    exponential_profile,
    psk_symbols,
    rayleigh_taps,
    repeated_symbol,
)

MODEL = Wiener(3e-4)
ESTIMATORS = {
    "jcpce": lambda r, sent, **noises: jcpce(r, sent, taps=10, **noises),
    "modified_jcpce": lambda r, sent, **noises: modified_jcpce(r, sent, taps=10, **noises),
    "moose_least_squares": lambda r, sent, **_: moose_least_squares(r, sent, taps=10),
    "weighted_moose": lambda r, _, **noises: weighted_moose(r, **noises),
}
FIT_A_CHANNEL = ["jcpce", "modified_jcpce", "moose_least_squares"]


def link(rng, count=20, cfo=0.3, noise_var=1e-3, model=MODEL):
    sent = repeated_symbol(psk_symbols((count, 32), order=4, rng=rng))
    channel = rayleigh_taps(exponential_profile(10, decay=4), rng=rng, batch=count)
    phase = model.draw(sent.shape, rng=rng)
    turned = apply_offset(apply_channel(sent, channel), cfo, subcarriers=64, phase=phase)
    return add_noise(turned, noise_var=noise_var, rng=rng), sent


def alarms(name, received, sent, noise_var=1e-3, model=MODEL):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ESTIMATORS[name](received, sent, noise_var=noise_var, phase_model=model)
    assert all(one.category is ModelMismatchWarning and one.filename == __file__ for one in caught)
    return [str(one.message) for one in caught]


@pytest.mark.parametrize("name", ["jcpce", "modified_jcpce", "weighted_moose"])
def test_subcarriers_in_place_of_time_samples_are_reported_once(rng, name):
    received, sent = link(rng)
    (message,) = alarms(name, np.fft.fft(received, norm="ortho"), sent)
    assert "not subcarriers" in message


@pytest.mark.parametrize("name", FIT_A_CHANNEL)
@pytest.mark.parametrize("mistake", ["another symbol", "wrong timing", "a large offset"])
def test_a_signal_that_no_channel_explains_is_reported_once(rng, name, mistake):
    received, sent = link(rng, cfo=2.3 if mistake == "a large offset" else 0.3)
    if mistake == "another symbol":
        sent = sent[::-1]
    if mistake == "wrong timing":
        sent = np.roll(sent, 12, axis=-1)
    assert len(alarms(name, received, sent)) == 1


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("noise_var", [100, 1, 0.2, 1e-6])
@pytest.mark.parametrize("model", [Wiener(0), MODEL, Wiener(0.015)])
def test_a_right_call_is_silent_symbol_by_symbol(rng, name, noise_var, model):
    for received, sent in zip(*link(rng, noise_var=noise_var, model=model), strict=True):
        found = alarms(name, received, sent, noise_var, model)
        # At -20 dB a search may well end at its edge, and that is no estimate.
        assert not found or (noise_var == 100 and "at the edge" in found[0])


@pytest.mark.parametrize("name", ["jcpce", "modified_jcpce", "weighted_moose"])
def test_large_phase_noise_that_is_declared_is_no_wrong_call(rng, name):
    model = Wiener(0.05)
    assert not alarms(name, *link(rng, model=model), model=model)


def edge_alarms(received, sent, noise_var=1e-3, **search):
    with warnings.catch_warnings(record=True, action="always") as caught:
        jcpce(received, sent, taps=10, noise_var=noise_var, phase_model=MODEL, **search)
    assert all(one.category is ModelMismatchWarning and one.filename == __file__ for one in caught)
    return [str(one.message) for one in caught]


@pytest.mark.parametrize("grid_step", [None, 0.01, 0.03])
@pytest.mark.parametrize("cfo", [0.64, -0.64, 1.1, 2.3])
@pytest.mark.parametrize("count", [1, 20])
def test_an_offset_beyond_the_search_is_reported_once_with_max_cfo(rng, count, cfo, grid_step):
    received, sent = link(rng, count, cfo)
    (message,) = edge_alarms(received, sent, grid_step=grid_step)
    assert "max_cfo" in message
    assert not edge_alarms(received, sent, max_cfo=2.5, grid_step=grid_step)


@pytest.mark.parametrize("grid_step", [None, 0.03, 0.125])
@pytest.mark.parametrize("noise_var", [1e4, 10, 1, 1e-3])
def test_a_batch_whose_offsets_fill_the_search_is_silent(rng, noise_var, grid_step):
    received, sent = link(rng, 100, rng.uniform(-0.5, 0.5, 100), noise_var)
    assert not edge_alarms(received, sent, noise_var, grid_step=grid_step)


def test_batches_of_noise_and_silence_are_not_reported_at_the_edge(rng):
    received, sent = link(rng, noise_var=1e6)
    assert not edge_alarms(received, sent, 1e6, max_cfo=0.05)
    assert not edge_alarms(0 * received, sent)
    assert not edge_alarms(0 * received[0], sent[0])


def test_a_batch_at_the_edge_is_reported_at_0_db(rng):
    (message,) = edge_alarms(*link(rng, 50, 0.7, noise_var=1), noise_var=1)
    assert message.startswith("Most estimates are at the edge")
