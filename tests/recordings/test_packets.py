import tracemalloc

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from carriersync.models import circular_noise, psk_symbols
from carriersync.recordings import WIFI, Packet, Preamble, find_packets, packets, stream
from carriersync.recordings.tuning import resampled
from recordings.signals import RATE, START, burst, not_wifi


@given(cfo_hz=st.floats(-625e3, 625e3), scale=st.sampled_from([1e-6, 1, 3e4]))
def test_offset_over_the_whole_range_at_any_scale(cfo_hz, scale):
    (packet,) = find_packets(scale * burst(np.random.default_rng(1), cfo_hz=cfo_hz), RATE)
    assert packet.start == 352
    assert packet.snr_db == pytest.approx(30, abs=2)
    assert list(packet.cfo_hz) == ["moose", "modified_jcpce", "cyclic_prefix_ml"]
    assert list(packet.cfo_hz.values()) == pytest.approx([cfo_hz] * 3, abs=800)


def test_weak_packets_in_rich_multipath_are_found(rng):
    channels = circular_noise((40, 6), noise_var=1, rng=rng)
    bursts = [burst(rng, snr_db=5, cfo_hz=90e3, channel=channel) for channel in channels]
    starts = np.array([packet.start for packet in find_packets(np.concatenate(bursts), RATE)])
    assert len(starts) == 40
    assert set(starts % len(bursts[0]) - 352) <= set(range(6))


@pytest.mark.parametrize("seed", [2318, 2379])
def test_a_channel_whose_correlation_peaks_inside_the_guard(seed):
    rng = np.random.default_rng(seed)
    channel = circular_noise(16, noise_var=1, rng=rng)
    (packet,) = find_packets(burst(rng, symbols=2, channel=channel, cfo_hz=370e3), RATE)
    assert packet.start - START in range(16)
    assert packet.best_hz == pytest.approx(370e3, abs=1e3)


def test_bound_is_the_tones_without_phase_noise(rng):
    (packet,) = find_packets(burst(rng), RATE, linewidth_hz=0)
    tone = np.sqrt(6 / (10 ** (packet.snr_db / 10) * 128**3)) * RATE / (2 * np.pi)
    assert packet.bound_hz == pytest.approx(tone, rel=0.1)


def test_dc_offset_does_not_pull_the_estimates(rng):
    (packet,) = find_packets(burst(rng, cfo_hz=40e3) + 3 - 1j, RATE)
    assert list(packet.cfo_hz.values()) == pytest.approx([40e3] * 3, abs=800)


def test_another_system(rng):
    preamble = Preamble(tuple(psk_symbols(101, order=4, rng=rng)), subcarriers=128, prefix=24)
    (packet,) = find_packets(burst(rng, preamble, cfo_hz=-30e3), RATE, preamble=preamble)
    assert packet.start == 704
    assert list(packet.cfo_hz.values()) == pytest.approx([-30e3] * 3, abs=400)


def test_no_data_symbols_no_prefix_estimate(rng):
    (packet,) = find_packets(burst(rng, symbols=0), RATE)
    assert list(packet.cfo_hz) == ["moose", "modified_jcpce"]


def test_what_is_no_packet(rng):
    noise = circular_noise(300_000, noise_var=1, rng=rng)
    tone = np.exp(0.3j * np.arange(5000)) + 0.01 * noise[:5000]
    repeated = np.tile(noise[:64], 50)
    for signal in (noise, tone, repeated, np.zeros(1000), np.ones(1000), noise[:5]):
        assert list(find_packets(signal, RATE)) == []


@pytest.mark.parametrize("chunk", [352, 353, 1000])
def test_chunks_neither_lose_nor_repeat_a_packet(rng, monkeypatch, chunk):
    signal = np.concatenate([burst(rng, cfo_hz=10e3 * n) for n in range(4)])
    whole = list(find_packets(signal, RATE))
    monkeypatch.setattr(packets, "_CHUNK", chunk)
    pieces = list(find_packets(signal, RATE))
    assert len(whole) == 4
    assert [packet.start for packet in pieces] == [packet.start for packet in whole]
    for ours, theirs in zip(pieces, whole, strict=True):
        assert ours.cfo_hz == pytest.approx(theirs.cfo_hz, abs=1e-3)


def test_memory_does_not_grow_with_the_file(rng, tmp_path):
    peaks = []
    for chunks in (3, 12):
        rng.integers(-99, 99, 2 * chunks * packets._CHUNK, dtype=np.int8).tofile(tmp_path / "a.cs8")
        tracemalloc.start()
        list(find_packets(*stream(tmp_path / "a.cs8", sample_rate=RATE)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_packets([1, np.nan], RATE), "samples"),
        (lambda: find_packets(np.ones((2, 200)), RATE), "samples must be a vector"),
        (lambda: find_packets([1, 2], 0), "sample_rate"),
        (lambda: find_packets([1, 2], RATE, linewidth_hz=-1), "linewidth_hz"),
        (lambda: Preamble((1,) * 65, 64, 16), "training"),
        (lambda: find_packets([1, 2], RATE, system_rate=20), "system_rate"),
        (lambda: find_packets([1, 2], RATE, shift_hz=11e6), "shift_hz"),
        (lambda: find_packets([1, 2], RATE, swap_iq="no"), "swap_iq"),
        (lambda: Preamble(WIFI.training, 128, 26), "too little of the band"),
        (lambda: Preamble(WIFI.training, 64, 16, pilots=(30,)), "pilots"),
        (lambda: Preamble((1,) * 20, 64, 16), "prefix"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_no_packet_in_narrow_noise_tones_or_lte(rng):
    for name, signal in not_wifi(rng, 2**15):
        assert list(find_packets(signal, RATE)) == [], name


def test_silence_without_any_noise_holds_no_packet(rng):
    bursts = [burst(rng, snr_db=np.inf, symbols=n % 7, cfo_hz=50e3) for n in range(60)]
    starts = np.cumsum([START, *map(len, bursts)])[:-1]
    found = find_packets(np.concatenate([*bursts, np.zeros(5000)]), RATE)
    assert [packet.start for packet in found] == starts.tolist()


def test_a_preamble_that_is_cut_off_is_not_found_too_soon(rng):
    assert list(find_packets(burst(rng)[: START + 110], RATE)) == []


@pytest.mark.parametrize("gains", [(0.8, 1), (1, 0.8)])
@pytest.mark.parametrize("apart", [3, 8, 11, 15, 16])
def test_any_two_paths_within_the_prefix(rng, gains, apart):
    channel = np.zeros(apart + 1)
    channel[[0, -1]] = gains
    (packet,) = find_packets(burst(rng, channel=channel, cfo_hz=50e3, snr_db=25), RATE)
    assert packet.start == START + channel.argmax()
    assert packet.best_hz == pytest.approx(50e3, abs=600)
    if apart < WIFI.prefix:
        assert abs(packet.channel).argmax() == packet.early
        assert packet.snr_db == pytest.approx(25, abs=2.5)


@pytest.mark.parametrize("within", [0, 200, 900])
def test_a_dc_offset_that_changes_along_the_file(rng, within):
    signal = np.concatenate([burst(rng, cfo_hz=50e3, snr_db=25) for _ in range(10)])
    signal[len(signal) // 2 + within :] += 1
    signal += np.linspace(0, 0.5j, len(signal))
    found = list(find_packets(signal, RATE))
    assert len(found) == 10
    assert [packet.best_hz for packet in found] == pytest.approx([50e3] * 10, abs=1000)
    assert np.mean([packet.cfo_hz["moose"] for packet in found]) == pytest.approx(50e3, abs=400)


@pytest.mark.parametrize(("up", "down", "shift_hz"), [(5, 4, 0), (192, 125, -3e6), (2, 1, 10e6)])
@pytest.mark.parametrize("swap_iq", [False, True])
def test_another_rate_tuning_and_mirror(rng, up, down, shift_hz, swap_iq):
    sent = [burst(rng, cfo_hz=50e3) for _ in range(3)]
    signal, rate = scipy.signal.resample_poly(np.concatenate(sent), up, down), RATE * up / down
    signal = signal * np.exp(2j * np.pi * shift_hz / rate * np.arange(len(signal)))
    signal = signal.imag + 1j * signal.real if swap_iq else signal
    assert list(find_packets(signal, rate)) == []
    found = list(find_packets(signal, rate, system_rate=RATE, shift_hz=shift_hz, swap_iq=swap_iq))
    starts = (START + len(sent[0]) * np.arange(3)) * up / down
    assert [packet.start for packet in found] == pytest.approx(starts, abs=0.6)
    assert [packet.best_hz for packet in found] == pytest.approx([50e3] * 3, abs=300)


@given(
    rate=st.sampled_from([25, 30.72, 40, 21.333, 16]),
    start=st.integers(0, 2000),
    size=st.integers(1, 500),
)
def test_a_resampled_slice_is_the_tone_at_the_new_rate(rate, start, size):
    samples, ratio = resampled(np.exp(2j * np.pi * 5 / rate * np.arange(6000)), rate, 20)
    expected = np.exp(2j * np.pi * 5 / (rate * float(ratio)) * np.arange(len(samples)))
    assert samples[start : start + size] == pytest.approx(
        samples[:][start : start + size], abs=1e-12
    )
    assert samples[20:-20] == pytest.approx(expected[20:-20], abs=3e-3)


@pytest.mark.parametrize(
    ("link", "most_rms"),
    [
        ({"symbols": 10, "snr_db": 25}, 200),
        ({"symbols": 15, "snr_db": 25, "short_from": 5}, 200),
        ({"symbols": 40, "snr_db": 25, "short_from": 6}, 30),
        ({"symbols": 40, "snr_db": 25, "second_stream": 0.5j}, 40),
        ({"symbols": 40, "snr_db": 35, "linewidth_hz": 20}, 200),
        ({"symbols": 10, "snr_db": 25, "pilots": False}, 350),
        ({"symbols": 0, "snr_db": 10}, 2500),
    ],
    ids=str,
)
def test_the_best_estimate_and_its_interval(rng, link, most_rms):
    signal = np.concatenate([burst(rng, cfo_hz=50e3, **link) for _ in range(150)])
    best, low, high = np.transpose(
        [(p.best_hz, p.low_hz, p.high_hz) for p in find_packets(signal, RATE)]
    )
    rms = np.sqrt(np.mean((best - 50e3) ** 2))
    assert rms < most_rms
    assert np.mean((low < 50e3) & (high > 50e3)) > 0.85
    assert np.median(high - best) < 6 * rms


def test_pilots_that_contradict_the_rest_of_the_packet_are_not_used(rng):
    """Something turns the pilots' subcarriers from symbol to symbol, as 8 kHz more would."""
    signal = burst(rng, symbols=20, cfo_hz=0, snr_db=99, channel=np.ones(1))
    symbols = signal[START + 128 :][: 20 * 80].reshape(20, 80)
    spectra = np.fft.fft(symbols[:, 16:])
    spectra[:, list(WIFI.pilots)] *= np.exp(2j * np.pi * 8e3 * 4e-6 * np.arange(20))[:, None]
    symbols[:] = np.fft.ifft(spectra)[:, np.arange(-16, 64)]
    (packet,) = find_packets(signal + circular_noise(len(signal), noise_var=1e-3, rng=rng), RATE)
    assert abs(packet.best_hz) < packet.high_hz - packet.low_hz < 1000


def test_a_transmitter_that_settles_during_its_preamble(rng):
    signal = burst(rng, cfo_hz=50e3, symbols=20)
    excess_hz = 3000.0 * (np.arange(len(signal)) < START + 128)
    (packet,) = find_packets(signal * np.exp(2j * np.pi * np.cumsum(excess_hz) / RATE), RATE)
    assert packet.cfo_hz["moose"] > 52e3
    assert packet.low_hz < 50e3 < packet.high_hz < 50.3e3
    assert len(packet) == 6
    assert isinstance(packet, Packet)
