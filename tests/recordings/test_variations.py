"""Each format in its legal variations, and as real recorders write it."""

import hashlib
import json
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from carriersync.recordings import RecordingWarning, read, stream
from recordings import writers
from recordings.writers import chunk, sigmf_meta, tar, wav

NUMBERS = np.arange(-36, 36).reshape(-1, 2)
SAMPLES = NUMBERS @ [1, 1j]


def numbers(columns):
    return arrays(np.int8, st.tuples(st.integers(5, 20), st.just(columns))).map(np.int64)


def written(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


def agrees(path, expected, **options):
    samples = stream(path, **options).samples
    assert samples[2:4].tolist() == expected[2:4].tolist()
    assert read(path, **options).samples.tolist() == expected.tolist()


@settings(max_examples=150)
@given(
    values=st.sampled_from([1, 2, 3, 4]).flatmap(numbers),
    kind=st.sampled_from(["u1", "i2", "i3", "i4", "f4", "f8"]),
    extensible=st.booleans(),
    layout=st.sampled_from(["plain", "big", "kiwi", "rf64", "never closed", "piped", "hackrf"]),
    before=st.sampled_from([b"", chunk(b"JUNK", b"odd"), chunk(b"fact", bytes(4))]),
    after=st.sampled_from([b"", chunk(b"LIST", b"INFO")]),
)
def test_wav(tmp_path_factory, values, kind, extensible, layout, before, after):
    extras = (
        {"order": ">"} if layout == "big" else {"layout": layout, "before": before, "after": after}
    )
    path = written(
        tmp_path_factory.mktemp("wav"), "a.wav", wav(values, kind, extensible=extensible, **extras)
    )
    signals = values if values.shape[1] % 2 else values[:, ::2] + 1j * values[:, 1::2]
    for channel, expected in enumerate(signals.T):
        agrees(path, expected, channel=channel if signals.shape[1] > 1 else None)


def test_our_wav_writer_agrees_with_scipys_reader(tmp_path):
    path = written(tmp_path, "a.wav", wav(NUMBERS, "i3"))
    assert (scipy.io.wavfile.read(path)[1] // 256).tolist() == NUMBERS.tolist()


@pytest.mark.parametrize("is_rf64", [False, True])
def test_a_wav_over_4_gib_is_whole_and_not_loaded(tmp_path, is_rf64):
    size, fmt = 2**32 + 4000, writers.wav_format("i2", 2)
    if is_rf64:
        fmt = chunk(b"ds64", struct.pack("<QQQI", size + 72, size, size // 4, 0)) + fmt
    stated = 0xFFFFFFFF if is_rf64 else size % 2**32
    with (tmp_path / "a.wav").open("wb") as file:
        file.write(
            chunk(
                b"RF64" if is_rf64 else b"RIFF",
                b"WAVE" + fmt + chunk(b"data", b"", size=stated),
                size=stated,
            )
        )
        file.seek(size - 4, 1)  # a hole, which takes no room
        file.write(struct.pack("<2h", 7, -8) + chunk(b"LIST", b"INFO"))
    tracemalloc.start()
    samples = stream(tmp_path / "a.wav").samples
    assert (len(samples), samples[-2:].tolist()) == (size // 4, [0, 7 - 8j])
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()
    (tmp_path / "a.wav").unlink()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.wav", wav(NUMBERS) + bytes(40), "last 40 bytes"),
        ("a.wav", wav(NUMBERS, after=chunk(b"wxyz", bytes(4))), "12 bytes are in chunks"),
        ("a.wav", wav(NUMBERS, layout="piped") + b"\1", "last sample is cut"),
        ("a.C16", NUMBERS.astype("<i2").tobytes() + b"abc", "after 3 of 4 bytes"),
    ],
    ids=["beyond the header", "unknown chunk", "piped and cut", "raw and cut"],
)
def test_bytes_that_are_left_out_are_reported(tmp_path, name, content, message):
    with pytest.warns(RecordingWarning, match=f"{name}: .*{message}") as caught:
        samples, _ = read(written(tmp_path, name, content), sample_rate=48000)
    assert samples.tolist() == SAMPLES.tolist()
    assert caught[0].filename == __file__


def test_other_doubts_are_reported(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        np.save(file, SAMPLES)
        np.save(file, SAMPLES)
    written(tmp_path, "a.cs16", wav(NUMBERS))
    written(tmp_path, "a.csv", b"0,1\n2,3\n")
    for name, message in [
        ("a.npy", "follow its array"),
        ("a.cs16", "format wav"),
        ("a.csv", "pandas"),
    ]:
        with pytest.warns(RecordingWarning, match=message):
            read(tmp_path / name, sample_rate=1)


@pytest.mark.parametrize(
    ("name", "dtype"),
    [("a.cf64", "<f8"), ("a.cs32", "<i4"), ("a.complex", "<f4"), ("A.C16", "<i2"), ("a.c8", "i1")],
)
def test_raw_suffixes(tmp_path, name, dtype):
    agrees(written(tmp_path, name, NUMBERS.astype(dtype).tobytes()), SAMPLES, sample_rate=1)


def test_rate_and_centre_from_names_and_headers(tmp_path):
    raw = written(tmp_path, "gqrx_20240102_030405_433920000_1800000_fc.raw", bytes(80))
    assert (len(read(raw)), read(raw).sample_rate, read(raw).centre_hz) == (2, 1.8e6, 433.92e6)
    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 7_100_000) + bytes(28))
    assert stream(written(tmp_path, "a.wav", wav(NUMBERS, before=auxi))).centre_hz == 7.1e6
    assert (
        read(written(tmp_path, "HDSDR_20240102_030405Z_648kHz_RF.wav", wav(NUMBERS))).centre_hz
        == 648e3
    )
    assert read(written(tmp_path, "b.wav", wav(NUMBERS))).centre_hz is None


@settings(max_examples=100)
@given(
    values=numbers(4),
    kind=st.sampled_from(["f4", "f8", "i1", "i2", "i4", "u1", "u2", "u4"]),
    order=st.sampled_from(["<", ">"]),
    parts=st.sampled_from([1, 2]),
    header=st.sampled_from([0, 3]),
    offset=st.sampled_from([0, 1000]),
    packing=st.sampled_from(["-meta", "-data", "", ".gz", ".xz", ".zip"]),
    hashed=st.booleans(),
)
def test_sigmf(tmp_path_factory, values, kind, order, parts, header, offset, packing, hashed):
    dtype = np.dtype(order + kind)
    # Numbers that single precision would round, in the types that can hold them.
    stored = values + (128 if kind[0] == "u" else 0) + (2**30 + 1) * (kind in ("f8", "i4", "u4"))
    data = b"".join(
        b"\xff" * header + part.astype(dtype).tobytes() for part in np.split(stored, [3])
    )
    data += b"\xff" * header
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": header, "core:frequency": 1e9}
        for start in (0, 3)
    ]
    fields = {"num_channels": 4 // parts, "offset": offset, "trailing_bytes": header}
    fields |= {"sha512": hashlib.sha512(data).hexdigest()} if hashed else {}
    name = f"{'rc'[parts - 1]}{kind[0]}{8 * dtype.itemsize}{'_le' if order == '<' else '_be'}"
    notes = [{"core:sample_start": offset + 1, "core:sample_count": 4}]
    files = {"a.sigmf-meta": sigmf_meta(name, captures, notes, **fields), "a.sigmf-data": data}
    folder = tmp_path_factory.mktemp("sigmf")
    path = folder / f"a.sigmf{packing}"
    if packing.startswith("-"):
        for file, content in files.items():
            written(folder, file, content)
    elif packing == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file, content in files.items():
                archive.writestr(f"a/{file}", content)
    else:
        path.write_bytes(tar({f"a/{k}": v for k, v in files.items()}, f"w:{packing[1:]}"))
    centred = stored - (np.iinfo(dtype).max / 2 if kind[0] == "u" else 0)
    agrees(path, centred[:, 2] + (1j * centred[:, 3] if parts == 2 else 0), channel=2 // parts)
    assert stream(path, channel=0).centre_hz == 1e9


def test_one_of_several_sigmf_recordings(tmp_path):
    files = {}
    for name, scale in [("slow", 1), ("fast", 2)]:
        files[f"{name}.sigmf-meta"] = sigmf_meta("ci16_le", sample_rate=scale)
        files[f"{name}.sigmf-data"] = (scale * NUMBERS).astype("<i2").tobytes()
    for name, content in files.items():
        written(tmp_path, name, content)
    streams = [{"name": "slow", "hash": ""}, ["fast", ""]]
    listed = json.dumps({"collection": {"core:streams": streams}}).encode()
    for path in (
        written(tmp_path, "a.sigmf", tar(files)),
        written(tmp_path, "a.sigmf-collection", listed),
    ):
        with pytest.raises(ValueError, match="several: slow, fast"):
            read(path)
        samples, rate = read(path, variable="fast")
        assert (samples.tolist(), rate) == ((2 * SAMPLES).tolist(), 2)


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        (b"[]", "metadata is invalid"),
        (b"{", "not valid JSON"),
        (sigmf_meta("ci16_le", sample_rate="fast"), "core:sample_rate is 'fast'"),
        (sigmf_meta("ci16_le", num_channels=2), "choose a channel from 0 to 1"),
        (sigmf_meta("ci16_le", sha512="00"), "checksum"),
        (sigmf_meta("ci16_le", dataset="../a.sigmf-data"), "must be a file beside"),
        (sigmf_meta("ci16_le", trailing_bytes=999), "do not fit its size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_sigmf_metadata(tmp_path, meta, message):
    written(tmp_path, "a.sigmf-data", NUMBERS.astype("<i2").tobytes())
    with pytest.raises(ValueError, match=message):
        read(written(tmp_path, "a.sigmf-meta", meta))


def test_sigmf_without_a_checksum_is_not_hashed(tmp_path, monkeypatch):
    monkeypatch.setattr(hashlib, "sha512", None)
    written(tmp_path, "a.sigmf-data", NUMBERS.astype("<i2").tobytes())
    agrees(written(tmp_path, "a.sigmf-meta", sigmf_meta("ci16_le")), SAMPLES)


@settings(max_examples=60)
@given(
    values=numbers(2),
    form=st.sampled_from(["row", "column", "pairs", "pair rows", "I and Q", "antennas"]),
    in_struct=st.booleans(),
    version=st.sampled_from(["5", "7", "7.3"]),
)
def test_mat(tmp_path_factory, values, form, in_struct, version):
    samples = values @ [1, 1j]
    variables = {
        "row": {"x": samples[None]},
        "column": {"x": samples[:, None]},
        "pairs": {"x": values},
        "pair rows": {"x": values.T.astype(float)},
        "I and Q": {"I": values[:, 0], "Q": values[:, 1]},
        "antennas": {"x": np.column_stack([0 * samples, samples])},
    }[form] | {"Fs": 5e6, "fc": 1e9, "band": np.array([[1.0, 2]])}
    variables = {"capture": variables} if in_struct else variables
    path = tmp_path_factory.mktemp("mat") / "a.mat"
    if version == "7.3":
        writers.save_mat73(path, variables)
    else:
        scipy.io.savemat(path, variables, do_compression=version == "7")
    channel = 1 if form == "antennas" else None
    agrees(path, samples, channel=channel)
    assert (read(path, channel=channel).sample_rate, read(path, channel=channel).centre_hz) == (
        5e6,
        1e9,
    )


def test_mat_is_centred_by_class_and_not_by_storage(tmp_path):
    values = NUMBERS + 2048
    doubles = written(tmp_path, "a.mat", writers.mat_double_stored_as_uint16("x", values))
    agrees(doubles, values @ [1, 1j], sample_rate=1)
    scipy.io.savemat(tmp_path / "b.mat", {"x": values.astype(np.uint16)})
    agrees(tmp_path / "b.mat", (values - 32767.5) @ [1, 1j], sample_rate=1)


def test_a_setting_is_never_the_signal(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"audio": NUMBERS[:, 0], "band": [1.0, 2], "fs": 8})
    with pytest.raises(ValueError, match="only audio, band, fs"):
        read(tmp_path / "a.mat")
    agrees(tmp_path / "a.mat", NUMBERS[:, 0], variable="audio")
    with pytest.raises(ValueError, match="no variable 'audi'"):
        read(tmp_path / "a.mat", variable="audi")


@given(
    values=numbers(4),
    dtype=st.sampled_from(["<c8", ">c16"]),
    order=st.sampled_from("CF"),
    across=st.booleans(),
)
def test_npy_and_savetxt_of_two_signals(tmp_path_factory, values, dtype, order, across):
    signals, folder = values[:, ::2] + 1j * values[:, 1::2], tmp_path_factory.mktemp("npy")
    array = (signals.T if across else signals).astype(dtype, order=order)
    np.save(folder / "a.npy", array)
    np.savetxt(folder / "a.txt", array, delimiter="," if across else " ")
    for name in ("a.npy", "a.txt"):
        agrees(folder / name, signals[:, 1], sample_rate=1, channel=1)
