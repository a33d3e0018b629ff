"""Synthetic signals for the recordings' tests and measurements."""

import numpy as np
import scipy.signal

from carriersync.models import Wiener, add_noise, circular_noise, ofdm_symbol, psk_symbols
from carriersync.recordings import WIFI

RATE = 20e6
START = 352
"""Where a Wi-Fi burst's first training symbol begins."""


def burst(
    rng,
    preamble=WIFI,
    *,
    symbols=12,
    cfo_hz=0.0,
    snr_db=30,
    channel=(1, 0.4j, -0.2),
    linewidth_hz=0,
    pilots=True,
    short_from=None,
):
    """Return a packet whose first training symbol starts 5.5 symbols in."""
    size, used = preamble.subcarriers, preamble._used
    short = np.tile(circular_noise(size // 4, noise_var=1, rng=rng), 10)
    carried = np.zeros((symbols, size), complex)
    carried[:, used] = psk_symbols((symbols, len(used)), order=4, rng=rng)
    places = list(preamble.pilots)
    # Without pilots, their subcarriers carry data of varying amplitude.
    shape = (symbols, len(places))
    drawn = (
        psk_symbols(shape, order=2, rng=rng)
        if pilots
        else circular_noise(shape, noise_var=1, rng=rng)
    )
    carried[:, places] = drawn
    data = ofdm_symbol(carried * np.sqrt(size / len(used)), prefix=preamble.prefix)
    cut = symbols if short_from is None else short_from
    data = [data[:cut].ravel(), data[cut:, preamble.prefix // 2 :].ravel()]
    pause, training = np.zeros(size * 5 // 2), np.tile(preamble.symbol, 3)[size // 2 :]
    sent = np.concatenate([pause, short, training, *data, pause])
    faded = np.convolve(sent, channel / np.linalg.norm(channel))[: len(sent)]
    phase = Wiener(2 * np.pi * linewidth_hz / RATE).draw(len(sent), rng=rng)
    turned = faded * np.exp(1j * (2 * np.pi * cfo_hz / RATE * np.arange(len(sent)) + phase))
    return add_noise(turned, noise_var=10 ** (-snr_db / 10), rng=rng)


def narrow_noise(rng, size, width_hz, floor_db):
    """Return noise of some width, anywhere in the band, over a floor of white noise."""
    centre = rng.uniform(-1, 1) * max(8e6 - width_hz / 2, 0)
    kept = abs(np.fft.fftfreq(size, 1 / RATE) - centre) <= width_hz / 2
    noise = np.fft.ifft(np.fft.fft(circular_noise(size, noise_var=1, rng=rng)) * kept)
    return add_noise(noise / np.std(noise), noise_var=10 ** (floor_db / 10), rng=rng)


def tones(rng, size, count, floor_db):
    """Return tones, every other one of them exactly on a Wi-Fi subcarrier."""
    cycles = rng.uniform(-0.4, 0.4, count)
    cycles[::2] = np.round(cycles[::2] * 64) / 64
    total = sum(np.exp(2j * np.pi * (one * np.arange(size) + rng.random())) for one in cycles)
    return add_noise(total, noise_var=10 ** (floor_db / 10), rng=rng)


def like_lte(rng, size, blocks, floor_db):
    """Return a lightly loaded downlink of 15 kHz subcarriers, in resource blocks of twelve."""
    slots = size // 10_000 + 1
    carried = np.zeros((slots, 7, 2048), complex)
    used = np.arange(-6 * blocks, 6 * blocks)
    busy = np.repeat(rng.random((slots, 1, blocks)) < 0.2, 12, axis=-1) | np.zeros((7, 1), bool)
    busy[:, 0, ::6] = busy[:, 4, 3::6] = True  # reference signals
    carried[..., used] = busy * psk_symbols(busy.shape, order=4, rng=rng)
    signal = scipy.signal.resample_poly(ofdm_symbol(carried, prefix=146).ravel(), 125, 192)[:size]
    return add_noise(signal / np.std(signal), noise_var=10 ** (floor_db / 10), rng=rng)


def not_wifi(rng, size):
    """Yield a name and a signal for each kind that holds no packet."""
    yield "white noise", circular_noise(size, noise_var=1, rng=rng)
    for floor_db in (-15, -40, -300):
        for width_hz in (2e4, 2e5, 1e6, 2e6, 4e6, 8e6):
            yield "band-limited noise", narrow_noise(rng, size, width_hz, floor_db)
        for count in (1, 3, 12):
            yield "tones", tones(rng, size, count, floor_db)
        for blocks in (6, 25, 50):
            yield "like LTE", like_lte(rng, size, blocks, floor_db)


def carrier(rng, size, *, cfo, snr_db, step_var=0.0, drift=0.0):
    """Return a carrier whose frequency is cfo + drift * n cycles per sample."""
    n = np.arange(size)
    phase = 2 * np.pi * (cfo * n + drift * n**2 / 2) + Wiener(step_var).draw(size, rng=rng)
    return add_noise(np.exp(1j * phase), noise_var=10 ** (-snr_db / 10), rng=rng)
