"""Damaged files give a ValueError, quickly and in bounded memory. Opt-in: pytest -m fuzz"""

import contextlib
import io
import tracemalloc
import warnings

import numpy as np
import pytest

from carriersync.recordings import RecordingWarning, read
from recordings.writers import chunk, sigmf_meta, tar, wav

pytestmark = pytest.mark.fuzz
ROUNDS = 2000
NUMBERS = np.arange(-20, 20).reshape(-1, 2)
DATA = NUMBERS.astype("<i2").tobytes()
META = sigmf_meta(
    "ci16_le",
    [
        {"core:sample_start": start, "core:header_bytes": 4, "core:frequency": 1e9}
        for start in (0, 5)
    ],
    [{"core:sample_start": 1, "core:sample_count": 2}],
    offset=0,
    num_channels=1,
    trailing_bytes=4,
)
NPY = io.BytesIO()
np.save(NPY, NUMBERS)
SEEDS = {
    "kiwi.wav": wav(NUMBERS, layout="kiwi", before=chunk(b"auxi", bytes(40))),
    "rf64.wav": wav(NUMBERS, "i3", layout="rf64", extensible=True),
    "piped.wav": wav(NUMBERS, "f4", layout="piped", after=chunk(b"LIST", b"INFO")),
    "a.sigmf-meta": META,
    "a.sigmf": tar({"a.sigmf-meta": META, "a.sigmf-data": DATA})[:3072],
    "a.sigmf.xz": tar({"a.sigmf-meta": META, "a.sigmf-data": DATA}, "w:xz"),
    "a.sigmf-collection": b'{"collection": {"core:streams": [["b", ""]]}}',
    "a.npy": NPY.getvalue(),
    "a.csv": b'# title\ntime,I,Q\ns,V,V\n0,"0.5",-1.25\n1,20,3e-2\n2,1,2\n',
    "a.txt": b",0\n0,(1+2j)\n1,(3.5e-1 - 4j)\n",
}
AWKWARD = [
    b"\xff" * 4,
    bytes(4),
    b"\xff\xff\xff\x7f",
    b"9" * 30,
    b"-",
    b"1e999",
    b"[]",
    b"null",
    b'"',
    b"data",
    b"\n",
    b",",
]


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        at, kind = rng.integers(len(content) + 1), rng.integers(4)
        new = AWKWARD[rng.integers(len(AWKWARD))] if rng.random() < 0.5 else rng.bytes(1)
        rest = [content[at + len(new) :], content[at:], content[at + rng.integers(20) :], b""][kind]
        content = content[:at] + new + rest
    return content


@pytest.mark.timeout(300)
@pytest.mark.parametrize("name", SEEDS)
def test_damage_gives_samples_or_a_value_error(tmp_path, rng, name):
    for other, content in {
        "a.sigmf-data": DATA,
        "b.sigmf-data": DATA,
        "b.sigmf-meta": META,
    }.items():
        (tmp_path / other).write_bytes(content)
    rate, refused = None if "wav" in name or "sigmf" in name else 1, 0
    tracemalloc.start()
    for content in [SEEDS[name], *(damaged(SEEDS[name], rng) for _ in range(ROUNDS))]:
        (tmp_path / name).write_bytes(content)
        samples = None
        ignoring = warnings.catch_warnings(action="ignore", category=RecordingWarning)
        with ignoring, contextlib.suppress(ValueError):
            samples = read(tmp_path / name, sample_rate=rate).samples
        refused += samples is None
        assert (content != SEEDS[name]) if samples is None else np.isfinite(samples).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert refused > ROUNDS / 10
