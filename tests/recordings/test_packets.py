import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carriersync.models import add_noise, circular_noise, ofdm_symbol, psk_symbols
from carriersync.recordings import WIFI, Preamble, find_packets, packets, stream

RATE = 20e6


def burst(rng, preamble=WIFI, *, symbols=12, cfo_hz=0.0, snr_db=30, channel=(1, 0.4j, -0.2)):
    """Return a packet whose first training symbol starts 5.5 symbols in."""
    size = preamble.subcarriers
    short = np.tile(circular_noise(size // 4, noise_var=1, rng=rng), 10)
    data = ofdm_symbol(psk_symbols((symbols, size), order=4, rng=rng), prefix=preamble.prefix)
    pause, training = np.zeros(size * 5 // 2), np.tile(preamble.symbol, 3)[size // 2 :]
    sent = np.concatenate([pause, short, training, data.ravel(), pause])
    faded = np.convolve(sent, channel / np.linalg.norm(channel))[: len(sent)]
    turned = faded * np.exp(2j * np.pi * cfo_hz / RATE * np.arange(len(sent)))
    return add_noise(turned, noise_var=10 ** (-snr_db / 10), rng=rng)


@given(cfo_hz=st.floats(-460e3, 460e3), scale=st.sampled_from([1e-6, 1, 3e4]))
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
    assert len(starts) >= 38
    assert set(starts % len(bursts[0]) - 352) <= set(range(6))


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
        (lambda: Preamble((1,) * 20, 64, 16), "prefix"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
