import codecs
import io
import json
import pickle

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from carriersync.recordings import read, stream
from carriersync.recordings.readers import text

PAIRS = np.array([[3, -4], [-100, 27], [0, 1], [127, -128], [5, 6]])
SAMPLES = PAIRS @ [1, 1j]


def write_sigmf(folder, datatype="ci16_le", data=None, **fields):
    (folder / "a.sigmf-data").write_bytes(PAIRS.astype("<i2").tobytes() if data is None else data)
    header = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": 2e6, **fields}
    meta = {"global": header, "captures": [{"core:sample_start": 0}], "annotations": []}
    (folder / "a.sigmf-meta").write_text(json.dumps(meta))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("format", "dtype"), [("cf32_le", "<f4"), ("ci16_le", "<i2"), ("ci8", "i1")]
)
def test_raw(tmp_path, format, dtype):
    path = tmp_path / 'it\'s $HOME "x".dat'
    PAIRS.astype(dtype).tofile(path)
    samples, rate = read(path, format=format, sample_rate=5)
    assert (samples.tolist(), samples.dtype, rate) == (SAMPLES.tolist(), np.complex128, 5)
    assert stream(path, format=format, sample_rate=5).samples[1:4].tolist() == SAMPLES[1:4].tolist()


def test_unsigned_bytes_are_centred(tmp_path):
    (tmp_path / "a.cu8").write_bytes(bytes([0, 255, 127, 128]))
    expected = [-127.5 + 127.5j, -0.5 + 0.5j]
    assert read(tmp_path / "a.cu8", sample_rate=1).samples.tolist() == expected
    assert (
        read(write_sigmf(tmp_path, "cu8", bytes([0, 255, 127, 128]))).samples.tolist() == expected
    )


def test_sigmf_by_either_file_or_archive(tmp_path):
    meta = write_sigmf(tmp_path)
    sigmf.fromfile(str(meta)).archive(str(tmp_path / "b.sigmf"))
    for path in (meta, meta.with_suffix(".sigmf-data"), tmp_path / "b.sigmf"):
        samples, rate = read(path)
        assert (samples.tolist(), rate) == (SAMPLES.tolist(), 2e6)
        assert stream(path).samples[2:4].tolist() == SAMPLES[2:4].tolist()


@pytest.mark.parametrize("dtype", ["<i2", "<i4", "<f4"])
def test_wav(tmp_path, dtype):
    scipy.io.wavfile.write(tmp_path / "a.WAV", 48000, PAIRS.astype(dtype))
    samples, rate = read(tmp_path / "a.WAV")
    assert (samples.tolist(), rate) == (SAMPLES.tolist(), 48000)


@pytest.mark.parametrize(
    "array",
    [SAMPLES, SAMPLES.astype(">c8"), SAMPLES[None], PAIRS, PAIRS.T, np.asfortranarray(PAIRS)],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert read(tmp_path / "a.npy", sample_rate=1).samples.tolist() == SAMPLES.tolist()


@pytest.mark.parametrize(
    "variables", [{"x": SAMPLES}, {"x": PAIRS}, {"I": PAIRS[:, 0], "Q": PAIRS[:, 1]}]
)
def test_mat(tmp_path, variables):
    scipy.io.savemat(
        tmp_path / "a.mat", {**variables, "Fs": 1e6, "note": "text", "t": np.arange(5)}
    )
    samples, rate = read(tmp_path / "a.mat")
    assert (samples.tolist(), rate) == (SAMPLES.tolist(), 1e6)


@pytest.mark.parametrize(
    "content",
    [
        "0.5,-1.25\n20,3e-2\n",
        "I, Q\r\n0.5, -1.25\r\n\r\n20, 3E-2",
        "Capture 7, 20 MS/s\n\nI;Q\n0,5;-1,25\n;\n20;0,03\n",
        "sep=;\nQ;I\n-1,25;0,5;\n0,03;20;\n",
        "sample_rate,20e6\nI,Q\n0.5,-1.25\n20,0.03\n",
        "# I Q\n  0.5   -1.25\n# a pause\n 20   0.03\n",
        "0,5 −1,25\n20 0,03\n",
        "0,5\t-1,25\r20\t0,03\r",
        '"I","Q"\n"0,5","-1,25"\n"20","0,03"\n',
        "time (s),I (V),Q (V)\n0,0.5,-1.25\n1,20,0.03\n",
        "I,Q,note\n０.５,-1.25,good\n20,0.03,fair\n",
        ",real,imag\n0,0.5,-1.25\n1,20,0.03\n",
        "time,I,Q\ns,V,V\n0,0.5,-1.25\n1,20,0.03\n",
        "Q,I\n(V),(V)\n-1.25,0.5\n0.03,20\n",
        "I,Q,note\n0.5,-1.25,\n20,0.03,\n",
        "0,1\n0.5,-1.25\n20.0,0.03\n",
        ",0,1\n0,0.5,-1.25\n1,20.0,0.03\n",
        " (5.0e-01-1.25e+00j)\n (2.0e+01+3.0e-02j)\n",
        "0.5+-1.25j\n20+0.03j\n",
        "0.5-1.25i,20+0.03i\n",
        "   0.5000 - 1.2500i\n  20.0000 + 0.0300i\n",
        ",0\n0,(0.5-1.25j)\n1,(20+0.03j)\n",
        "time,iq\n0.1,0.5-1.25i\n0.2,20+0.03i\n",
        "Mesure été\n0.5;-1.25\n20;0.03\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_text_as_people_save_it(tmp_path, content, encoding):
    (tmp_path / "a.csv").write_bytes(content.encode(encoding))
    assert read(tmp_path / "a.csv", sample_rate=1).samples.tolist() == [0.5 - 1.25j, 20 + 0.03j]


@given(
    pairs=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=5),
    delimiter=st.sampled_from([",", ";", "\t", " ", ", "]),
)
def test_text_round_trip(tmp_path_factory, pairs, delimiter):
    path = tmp_path_factory.mktemp("text") / "a.txt"
    np.savetxt(path, pairs, delimiter=delimiter, header=f"I{delimiter}Q")
    assert read(path, sample_rate=1).samples.tolist() == [complex(*pair) for pair in pairs]


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dat", b"abcd", "format"),
        ("a.cs16", b"", "empty"),
        ("a.cf32", np.array([1, np.nan], "<c8").tobytes(), "sample 1 is NaN"),
        ("a.npy", saved(np.save, SAMPLES)[:-8], "truncated"),
        ("a.npy", saved(np.save, np.arange(6.0)), "complex vector"),
        ("a.npy", saved(np.save, SAMPLES[:0]), "empty"),
        ("a.wav", saved(scipy.io.wavfile.write, 1, PAIRS.astype("<i2"))[:-4], "truncated"),
        ("a.wav", saved(scipy.io.wavfile.write, 8, PAIRS.astype("<i2")), "states a rate of 8"),
        ("a.wav", b"RIFF", "not a WAV"),
        ("a.mat", saved(scipy.io.savemat, {"tx": SAMPLES, "rx": SAMPLES}), "several: tx, rx"),
        ("a.mat", saved(scipy.io.savemat, {"x": SAMPLES})[:-8], "truncated"),
        ("a.csv", codecs.BOM_UTF8 + b"\n\n", "no samples"),
        ("a.csv", b"I,Q\n", "no line holds two numbers"),
        ("a.csv", b"0,5,1,25\n", "ambiguous.*decimal"),
        ("a.csv", b"1,2,3\n", "which are I and Q"),
        ("a.csv", b"1,234;-2,345\n12;5\n", "ambiguous.*thousands"),
        ("a.csv", b"1.234;-2.345\n12;5\n", "ambiguous.*thousands"),
        ("a.csv", b"1.5;2,5\n", "decimal mark is ambiguous"),
        ("a.csv", b"time,level\n1,2\n", "where I and Q are needed"),
        ("a.csv", b"1,2\n3,4\n5", "line 3.*truncated"),
        ("a.csv", b"I,Q\n1,x\n3,4\n", "line 2"),
        ("a.csv", b"I,Q\n1,\n3,4\n", "line 2"),
        ("a.csv", b"I,Q\n,1\n3,4\n", "line 2"),
        ("a.csv", b"1,2\n#N/A,4\n", "line 2"),
        ("a.csv", b"I,Q\nca. 1,2\n3,4\n", "line 2"),
        ("a.csv", b"time,I,Q\n0,1,\n1,2,\n", "column 'Q' is empty"),
        ("a.csv", b"t,I,Q\n0,1,2\n1,x,4\n", "line 3 has 'x'"),
        ("a.csv", b"t,I,Q\n0,1,2\n1,2,3\n2,x,4\n3,y,4\n", "line 4 has 'x'"),
        ("a.csv", b"7,5+2i\n3,4+1i\n", "mixes real and complex"),
        ("a.csv", b"1+1j 2+2j\n3+3j 4+4j\n5+5j 6+6j\n", "choose a channel from 0 to 1"),
        ("a.csv", b"1,2\n3,NaN\n", "line 2 holds a NaN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_file_names_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        read(tmp_path / name, sample_rate=1)
    assert (tmp_path / name).read_bytes() == content


def test_bad_sigmf(tmp_path):
    with pytest.raises(ValueError, match="datatype, 'ci12'"):
        read(write_sigmf(tmp_path, "ci12"))
    write_sigmf(tmp_path).with_suffix(".sigmf-data").unlink()
    with pytest.raises(ValueError, match="sigmf-data file is missing"):
        read(tmp_path / "a.sigmf-meta")


def test_bad_arguments(tmp_path, monkeypatch):
    path = tmp_path / "a.txt"
    path.write_text("1 2\n3 4\n")
    with pytest.raises(ValueError, match="give sample_rate"):
        read(path)
    with pytest.raises(ValueError, match="sample_rate must be positive"):
        read(path, sample_rate=0)
    with pytest.raises(ValueError, match="format must be one of"):
        read(path, format="int16", sample_rate=1)
    with pytest.raises(FileNotFoundError, match=r"Cannot read .*absent") as raised:
        read(tmp_path / "absent.txt", sample_rate=1)
    assert isinstance(raised.value, ValueError)
    with pytest.raises(ValueError, match="channel is 1, but it holds only 1"):
        read(path, sample_rate=1, channel=1)
    with pytest.raises(ValueError, match="variable is for MATLAB and SigMF"):
        read(path, sample_rate=1, variable="x")
    monkeypatch.setattr(text, "SIZE_LIMIT", 4)
    with pytest.raises(ValueError, match="text is limited"):
        read(path, sample_rate=1)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    for content in (pickle.dumps(Marker()), saved(np.save, np.array([Marker()]))):
        (tmp_path / "a.npy").write_bytes(content)
        with pytest.raises(ValueError, match="array of numbers"):
            read(tmp_path / "a.npy", sample_rate=1)
    assert not (tmp_path / "unpickled").exists()
