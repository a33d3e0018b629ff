"""Wrong calls warn. Right ones do not: pytest turns the warning into an error."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from carriersync.bounds import fading_crb, fading_hcrb
from carriersync.estimators import (
    ModelMismatchWarning,
    em_acquire,
    extended_kalman_track,
    kalman_smoother,
    kalman_track,
    map_acquire,
    newton_acquire,
    successive_detect,
)
from carriersync.models import FadingLink, add_noise, basis_expansion, circular_noise, psk_symbols

LINK = FadingLink(64, 8, [0, 0.4, 2.2], [4, 2, 1], doppler=0.1)


def draw(rng, link=LINK, *, batch=(), noise_var=0.005, cfo=0.35):
    sent = psk_symbols((*batch, 3, link.subcarriers), order=4, rng=rng)
    gains = link.draw_gains(3, rng=rng, batch=batch)
    return add_noise(link.transmit(sent, gains, cfo=cfo), noise_var=noise_var, rng=rng), sent, gains


def track(tracker, received, sent, link, *, noise_var):
    settings = {"noise_var": noise_var, "pilot_spacing": 8, "cfo": 0.35, "cfo_var": 0}
    return tracker(received, sent[..., :2, :], sent[..., 2:, ::8], link, **settings)


each_receiver = pytest.mark.parametrize(
    "receive",
    [
        em_acquire,
        newton_acquire,
        map_acquire,
        partial(track, kalman_track),
        partial(track, extended_kalman_track),
    ],
)


@each_receiver
@pytest.mark.parametrize("batch", [(), (20,)])
def test_time_samples_wrong_symbols_and_a_wrong_scale_warn(rng, receive, batch):
    received, sent, _ = draw(rng, batch=batch)
    with pytest.warns(ModelMismatchWarning, match="not time samples"):
        receive(np.fft.ifft(received, norm="ortho"), sent, LINK, noise_var=0.005)
    with pytest.warns(ModelMismatchWarning, match="known symbols"):
        receive(received, np.fft.fftshift(sent, axes=-1), LINK, noise_var=0.005)
    with pytest.warns(ModelMismatchWarning, match="mean power 1"):
        receive(1000 * received, sent, LINK, noise_var=5000)


@each_receiver
def test_a_doppler_frequency_in_hertz_warns(rng, receive):
    with pytest.warns(ModelMismatchWarning, match="hertz"):
        receive(*draw(rng)[:2], replace(LINK, doppler=10), noise_var=0.005)


@pytest.mark.parametrize(
    "use",
    [
        lambda link: fading_crb(np.ones((1, 16)), link, noise_var=1),
        lambda link: fading_hcrb(np.ones((1, 16)), link, noise_var=1),
        lambda link: link.draw_gains(1, rng=np.random.default_rng(0)),
        lambda link: basis_expansion(link, functions=2),
    ],
)
def test_bounds_and_models_warn_of_hertz_on_every_call(use):
    for _ in range(2):
        with pytest.warns(ModelMismatchWarning, match="hertz") as caught:
            use(FadingLink(16, 2, [0], [1], doppler=300))
        assert caught[0].filename == __file__
    use(FadingLink(16, 2, [0], [1], doppler=1))


@pytest.mark.parametrize("delays", [[0, 310e-9, 2510e-9], [1e-6], [0, 2e-3]])
def test_delays_in_seconds_warn(delays):
    with pytest.warns(ModelMismatchWarning, match="not seconds"):
        FadingLink(64, 8, delays, np.ones(len(delays)), doppler=0.1)


@pytest.mark.parametrize("delays", [[0], [0, 0.05], [1e-6, 3]])
def test_a_flat_channel_and_close_paths_are_silent(delays):
    assert FadingLink(64, 8, delays, np.ones(len(delays)), doppler=0.1).delays == tuple(delays)


@each_receiver
@pytest.mark.parametrize("noise_var", [10, 0.2, 1e-6])
def test_right_calls_are_silent_frame_by_frame(rng, receive, noise_var):
    for received, sent, _ in zip(*draw(rng, batch=(8,), noise_var=noise_var), strict=True):
        assert np.isfinite(receive(received, sent, LINK, noise_var=noise_var).cfo).all()


@pytest.mark.parametrize("continuous", [False, True])
def test_detection_after_acquisition_needs_the_offset_and_says_so(rng, continuous):
    link = replace(LINK, continuous_phase=continuous)
    received, sent, _ = draw(rng, link, batch=(6,), noise_var=1e-3)
    found = newton_acquire(received, sent, link, noise_var=1e-3)
    decided = successive_detect(received, found.gains, link, cfo=found.cfo)
    assert np.mean(abs(decided - sent) > 0.1) < 0.01
    for wrong in (0, -found.cfo):
        with pytest.warns(ModelMismatchWarning, match="pass its cfo"):
            successive_detect(received, found.gains, link, cfo=wrong)
    with pytest.warns(ModelMismatchWarning, match="not time samples"):
        successive_detect(np.fft.ifft(received, norm="ortho"), found.gains, link, cfo=found.cfo)


@pytest.mark.parametrize("noise_var", [10, 0.5, 0.1, 0.03])
def test_right_detection_is_silent_symbol_by_symbol(rng, noise_var):
    link = FadingLink(32, 4, [0, 1.5], [2, 1], doppler=0.1)
    received, _, gains = draw(rng, link, batch=(40,), noise_var=noise_var, cfo=0.5)
    rotated = gains * np.exp(0.5j * link.offset_ramp(3))[..., None]
    for index in np.ndindex(40, 3):
        told = successive_detect(received[index], gains[index], link, cfo=0.5)
        np.testing.assert_array_equal(
            successive_detect(received[index], rotated[index], link), told
        )


def test_the_smoother_warns_of_observations_in_the_other_domain(rng):
    regressors = circular_noise((3, 64, 2), noise_var=1, rng=rng)
    observations = add_noise(regressors @ [1, -1j], noise_var=0.01, rng=rng)
    model = {"transition": np.eye(2), "innovation": np.eye(2), "prior": np.eye(2)}
    kalman_smoother(observations, regressors, noise_var=0.01, **model)
    with pytest.warns(ModelMismatchWarning, match="same domain"):
        kalman_smoother(np.fft.fft(observations, norm="ortho"), regressors, noise_var=0.01, **model)
