"""Real recordings, from OpenOFDM (Jinghao Shi) and satellite-recordings (Daniel Estévez).

They are not part of the repository: docs/recordings.md says where they come from.
"""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from carriersync.estimators import rife_boorstyn, tikhonov_ml
from carriersync.recordings import find_packets, read

CAPTURES = Path(__file__).resolve().parents[3] / "shared" / "captures"
pytestmark = pytest.mark.skipif(not CAPTURES.is_dir(), reason=f"no recordings in {CAPTURES}")


def listed(name):
    """Return the rows of the table that the recordings' README has for a file."""
    section = (CAPTURES / "README.md").read_text("utf-8").split(f"### {name}")[1].split("\n#")[0]
    return [
        line.strip("| ").split(" | ") for line in re.findall(r"^\| \d.*", section, re.MULTILINE)
    ]


@pytest.mark.parametrize(
    ("name", "count"), [("wifi_conducted_11a_6mbps.dat", 20), ("wifi_radiated_11n_26mbps.dat", 14)]
)
def test_wifi(name, count):
    found = list(find_packets(*read(CAPTURES / name, format="ci16_le", sample_rate=20e6)))
    starts, symbols, reference = np.array(listed(name))[:, [0, 2, 4]].astype(int).T
    assert len(starts) == count
    nearest = [min(found, key=lambda packet, at=at: abs(packet.start - at)) for at in starts]
    misses = abs(np.array([packet.start for packet in nearest]) - starts)
    print(f"\n{name}: {len(found)} packets, starts within {misses.max()} samples")
    assert misses.max() <= 4
    for estimator in ("moose", "modified_jcpce", "cyclic_prefix_ml"):
        errors = np.array([packet.cfo_hz[estimator] for packet in nearest]) - reference
        worst, rms = abs(errors).max(), np.sqrt(np.mean(errors[symbols >= 10] ** 2))
        print(f"{estimator}: worst {worst:.0f} Hz, {rms:.0f} Hz rms over the long packets")
        assert worst <= 3000
        assert rms <= 900
    long = np.array([(p.best_hz, p.low_hz, p.high_hz) for p in nearest])[symbols >= 10]
    errors = np.array([packet.best_hz for packet in nearest]) - reference
    rms = np.sqrt(np.mean(errors[symbols >= 10] ** 2))
    inside = (long[:, 1] <= reference[symbols >= 10]) & (reference[symbols >= 10] <= long[:, 2])
    print(
        f"best: worst {abs(errors).max():.0f} Hz, {rms:.0f} Hz rms, "
        f"{inside.sum()} of {len(inside)} inside"
    )
    assert rms <= 200
    assert inside.mean() >= 0.85


def test_an_oversampled_recording():
    recording = read(CAPTURES / "wifi_oversampled_11a.mat", sample_rate=20e6)
    found = list(find_packets(*recording, system_rate=10e6))
    assert [packet.start for packet in found] == pytest.approx([831, 1803], abs=2)
    assert all(packet.low_hz < 417 < packet.high_hz for packet in found)


def root_raised_cosine(t, roll_off=0.5):
    above = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(
        np.pi * t * (1 + roll_off)
    )
    return above / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


def test_satellite_burst():
    audio, rate = read(CAPTURES / "il01.wav")
    ((first, count, reference, _, snr_db),) = np.array(listed("il01.wav"), dtype=float)
    (signs,) = re.findall(
        r"[-+]{20,}", json.dumps(json.loads((CAPTURES / "il01.symbols.json").read_bytes()))
    )
    period = 5.015586
    centres = first + period * np.arange(count)[:, None]
    taps = np.round(centres).astype(int) + np.arange(-40, 41)
    baseband = audio[taps] * np.exp(-2j * np.pi * 12000 * taps / rate)
    matched = np.sum(baseband * root_raised_cosine((taps - centres) / period), axis=-1)
    samples = matched * [1 if sign == "+" else -1 for sign in signs]
    noise_var = 10 ** (-snr_db / 10)
    samples *= np.sqrt((1 + noise_var) / np.mean(abs(samples) ** 2))
    estimates = {
        "rife_boorstyn": rife_boorstyn(samples),
        # The burst's phase noise is too weak to measure: a tenth of a degree a symbol is ample.
        "tikhonov_ml": tikhonov_ml(samples, noise_var=noise_var, step_var=np.deg2rad(0.1) ** 2),
    }
    for name, cfo in estimates.items():
        print(f"\n{name}: off by {cfo * rate / period - reference:.2f} Hz")
        assert cfo * rate / period == pytest.approx(reference, abs=0.5)
