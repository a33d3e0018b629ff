"""What a file, its name or its neighbour says about its samples."""

import struct

import numpy as np
import pytest

from carriersync.recordings import RecordingWarning, read, stream, track_tone
from recordings.signals import carrier
from recordings.writers import chunk, save_mat73, sigmf_meta, wav

PAIRS = np.array([[3, -4], [-100, 27], [0, 1], [127, -128], [5, 6]])
SAMPLES = PAIRS @ [1, 1j]


@pytest.mark.parametrize(
    ("name", "tuned", "expected"),
    [
        ("SDRSharp_20260101_120000Z_5180000000Hz_IQ", 5180e6, 5180e6),
        ("HDSDR_20260101_120000Z_10489550kHz_RF", 10_489_550_400, 10_489_550e3),
        ("roof 5.745 GHz, 20MHz wide", 5745e6, 5745e6),
        ("SDRSharp_20260101_120000Z_5180000000Hz_IQ", 433e6, 433e6),  # no wrap explains this
        ("capture", 2437e6, 2437e6),
    ],
)
def test_a_centre_that_wrapped_round_is_taken_from_the_name(tmp_path, name, tuned, expected):
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", int(tuned) % 2**32) + bytes(32))
    (path := tmp_path / f"{name}.wav").write_bytes(wav(PAIRS, before=auxi))
    assert read(path).centre_hz == pytest.approx(expected, abs=1)


def test_a_frequency_in_any_name_is_no_centre(tmp_path):
    (path := tmp_path / "tone_440Hz.wav").write_bytes(wav(PAIRS))
    assert read(path).centre_hz is None


def test_the_cells_of_a_matlab_73_file_are_offered(tmp_path):
    cell = [SAMPLES, {"iq": 2 * SAMPLES}]
    save_mat73(path := tmp_path / "a.mat", {"rx": cell, "tx": -SAMPLES, "fs": 1e6})
    with pytest.raises(ValueError, match=r"several: rx\{1\}, rx\{2\}\.iq, tx"):
        read(path)
    assert read(path, variable="rx{2}.iq").samples.tolist() == (2 * SAMPLES).tolist()


@pytest.mark.parametrize(
    "header", ["Q1,I1", "q_data,i_data", "Qch,Ich", "rxQ,rxI", "ch1-q,ch1-i", "Im(x),Re(x)", "Q,x"]
)
def test_i_and_q_go_by_their_names(tmp_path, header):
    (path := tmp_path / "a.csv").write_text("\n".join([header, *(f"{q},{i}" for i, q in PAIRS)]))
    assert read(path, sample_rate=1).samples.tolist() == SAMPLES.tolist()


@pytest.mark.parametrize(
    "header",
    ["timestamp,voltage", "second,Volt", "Zeit,Spannung", "x,CH1", "x-axis,1\nsecond,Volt"],
)
def test_time_is_never_taken_for_i(tmp_path, header):
    rows = [f"{n / 1000},{np.sin(n):.4f}" for n in range(20)]
    (path := tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    with pytest.raises(ValueError, match="where I and Q are needed"):
        read(path, sample_rate=1)


def test_a_sigmf_dataset_whose_last_sample_is_cut(tmp_path):
    (tmp_path / "a.sigmf-meta").write_bytes(sigmf_meta("ci16_le"))
    (tmp_path / "a.sigmf-data").write_bytes(PAIRS.astype("<i2").tobytes()[:-1])
    with pytest.warns(RecordingWarning, match="last sample is cut"):
        assert read(tmp_path / "a.sigmf-meta").samples.tolist() == SAMPLES[:-1].tolist()


@pytest.mark.parametrize(("name", "format"), [("a.cs16", None), ("ä.dat", None), ("a", "ci16_le")])
def test_a_dataset_is_read_by_the_metadata_that_names_it(tmp_path, name, format):
    captures = [{"core:sample_start": 0, "core:header_bytes": 8}]
    (tmp_path / "0 broken.sigmf-meta").write_text("{")
    (tmp_path / "notes.sigmf-meta").write_bytes(sigmf_meta("ci16_le", captures, dataset=name))
    (tmp_path / name).write_bytes(b"a header" + PAIRS.astype("<i2").tobytes())
    samples, rate = read(tmp_path / name, format=format)
    assert (samples.tolist(), rate) == (SAMPLES.tolist(), 2e6)


def test_a_carrier_is_split_at_a_stated_gap_and_keeps_true_times(rng, tmp_path):
    whole = carrier(rng, 90_000, cfo=0.1, snr_db=20, drift=1e-9)
    kept = np.delete(whole, np.s_[25_000:55_003]).astype("<c8")
    captures = [{"core:sample_start": 0, "core:global_index": 7}]
    captures += [{"core:sample_start": 25_000, "core:global_index": 55_010}]
    (tmp_path / "a.sigmf-meta").write_bytes(sigmf_meta("cf32_le", captures, sample_rate=1))
    kept.tofile(tmp_path / "a.sigmf-data")
    with pytest.warns(RecordingWarning, match=r"1 gap\(s\)"):
        track = track_tone(*stream(tmp_path / "a.sigmf-meta"), block_s=10_000)
    assert track.time_s == pytest.approx([5000, 15_000, 60_003, 70_003, 80_003], abs=1)
    assert np.all(abs(track.cfo_hz - 0.1 - 1e-9 * track.time_s) < track.high_hz - track.low_hz)
