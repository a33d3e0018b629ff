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
    second_stream=0,
):
    """Return a packet whose first training symbol starts 5.5 symbols in.

    ``second_stream`` is the gain of a second stream's pilots, whose signs alternate against the
    first one's from the seventh symbol on, as in 802.11n.
    """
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
    signs = (-1) ** np.add(*np.indices(shape)) * (np.arange(symbols) >= 6)[:, None]
    delay = np.exp(2j * np.pi * np.array(places) * 8 / size)
    carried[:, places] = drawn * (1 + second_stream * signs * delay)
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


def keying(rng, size, dot):
    """Return Morse as 0s and 1s: dashes of three dots, and pauses of one, three or seven."""
    count = size // dot
    marks = rng.choice([1, 3], count), rng.choice([1, 1, 3, 7], count)
    return np.repeat(np.tile([1, 0], count), dot * np.ravel(marks, "F"))[:size]


SOUND_RATE = 48e3


def carrier_cases(rng):
    """Yield a name, samples at 48 kS/s, options, the true offset at any time, and the true SNR."""

    def noise(t, level):
        return circular_noise(len(t), noise_var=level**2, rng=rng)

    def hiss(t, level):
        return rng.normal(0, level, len(t))

    def turning(t, hz):
        return np.exp(2j * np.pi * (hz * t + rng.random()))

    def case(name, samples, hz, snr_db, **options):
        return name, samples, options, hz if callable(hz) else lambda t: hz + 0 * t, snr_db

    t = np.arange(5 * 48_000) / SOUND_RATE
    sound, short = 0.5 * turning(t, 440), t[:48_000]
    mono = sound.real + hiss(t, 1e-3)
    yield case("mono", mono, 440, 48)
    yield case("short", mono[:24_000], 440, 48)
    yield case("weak mono", turning(short, 1000).real + hiss(short, 0.1), 1000, 14)
    yield case("both channels", mono * (1 + 1j), 440, 48)
    yield case("right channel", hiss(t, 0.4) + 1j * mono, 440, 48)
    yield case(
        "microphones", mono + 0.6j * (sound * np.exp(-0.7j)).real + 1j * hiss(t, 1e-3), 440, 48
    )
    hum = sum(turning(t, 50.01 * k).real / k for k in (1, 2, 3, 5))
    yield case("hum", hum + 0.3 + hiss(t, 0.01), 50.01, 34)
    rumble = scipy.signal.lfilter([1], [1, -0.9995], hiss(t, 0.01))
    yield case("rumble", 0.05 * turning(t, 3000).real + rumble, 3000, None)
    beacon = turning(t, 5003) + noise(t, 0.01)
    yield case("neighbour", beacon + 0.5 * turning(t, 5303), 5003, 40)
    yield case("close neighbour", beacon + 0.5 * turning(t, 5023), 5003, 40)
    yield case("sidebands", beacon * (1 + 0.8 * np.cos(2 * np.pi * 120 * t)), 5003, None)
    yield case("poor image", beacon.conj() + 0.1 * beacon + 3, -5003, 40)
    yield case("spur", beacon + 10 * turning(t, -12e3), 3, 40, shift_hz=5000)
    yield case("slow", 0.3 * turning(t, 1.5) + 0.1 + noise(t, 0.003), 1.5, 40)
    yield case("faint", turning(t, -700) + noise(t, 10), -700, -20)
    morse = keying(rng, len(t), 2880) * turning(t, 700).real + hiss(t, 0.02)
    yield case("Morse", morse, 700, 28)
    yield case("Morse and a spur", morse + 0.4 * turning(t, 2500).real, 700, 28)
    yield case("burst", (abs(t - 3) < 0.15) * sound + noise(t, 0.01), 440, 34)
    lost = np.delete(beacon, np.s_[100_000:100_030])
    yield case("lost samples", lost, 5003, 40)
    stepped = np.where(t < 2.03, beacon, beacon * turning(t, 900))
    yield case("retuned", stepped, lambda t: 5003 + 900 * (t > 2.03), 40)

    def doppler(t):
        return -6500 * (t - 10) / np.hypot(t - 10, 6)

    t = np.arange(20 * 48_000) / SOUND_RATE
    passing = np.exp(-2j * np.pi * 6500 * np.hypot(t - 10, 6)) + noise(t, 0.3)
    yield case("pass", passing, doppler, 10.5)
    yield case("pass in given blocks", passing, doppler, 10.5, block_s=0.05)
    yield case("pass over a spur", passing + 0.5 * turning(t, 2000) + 2, doppler, 10.5)
