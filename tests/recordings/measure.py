"""Measure what docs/recordings.md states, on synthetic signals. It takes a few minutes.

env PYTHONPATH=tests python -m recordings.measure [false_alarms misses packets carriers kinds]
"""

import sys
import warnings
from collections import Counter

import numpy as np

from carriersync.models import circular_noise
from carriersync.recordings import RecordingWarning, find_packets, track_tone
from recordings.signals import RATE, SOUND_RATE, START, burst, carrier, carrier_cases, not_wifi


def false_alarms(rng, rounds=6, size=2**20):
    found, samples = Counter(), Counter()
    for _ in range(rounds):
        for name, signal in not_wifi(rng, size):
            found[name] += sum(1 for _ in find_packets(signal, RATE))
            samples[name] += size
    for name, total in samples.items():
        print(f"{name}: {found[name]} packets in {total / 1e6:.0f} million samples")


def misses(rng, count=3000):
    for snr_db in (3, 5, 10, 30):
        for taps in (1, 6, 17):
            bursts = [
                burst(
                    rng,
                    symbols=2,
                    snr_db=snr_db,
                    cfo_hz=rng.uniform(-625e3, 625e3),
                    channel=circular_noise(taps, noise_var=1, rng=rng),
                )
                for _ in range(count)
            ]
            starts = [packet.start for packet in find_packets(np.concatenate(bursts), RATE)]
            delays = np.array(starts) % len(bursts[0]) - START
            right = np.sum((delays >= -1) & (delays <= taps))
            print(
                f"{snr_db} dB, {taps} taps: {count - right} of {count} missed, "
                f"{len(starts) - right} misplaced"
            )


def packets(rng, count=400):
    cases = [{"symbols": symbols} for symbols in (0, 3, 6, 10, 40)]
    cases += [{"symbols": 10, "pilots": False}, {"symbols": 15, "short_from": 5}]
    cases += [{"symbols": 40, "short_from": 6}, {"symbols": 40, "second_stream": 0.3j}]
    for snr_db, linewidth_hz in [(5, 0), (15, 0), (25, 0), (25, 5), (35, 30)]:
        for case in cases:
            link = {"snr_db": snr_db, "linewidth_hz": linewidth_hz, **case}
            signal = np.concatenate([burst(rng, cfo_hz=50e3, **link) for _ in range(count)])
            found = list(find_packets(signal, RATE))
            rms = np.sqrt(np.mean([(packet.best_hz - 50e3) ** 2 for packet in found]))
            inside = np.mean([packet.low_hz <= 50e3 <= packet.high_hz for packet in found])
            half = np.median([packet.high_hz - packet.best_hz for packet in found])
            print(f"{link}: {rms:.0f} Hz rms, {inside:.0%} inside, typically ±{half:.0f} Hz")


def carriers(rng, rounds=8, size=2**19):
    for snr_db, step_var in [(-15, 0), (0, 0), (0, 1e-7), (0, 1e-5), (30, 1e-5), (20, 1e-3)]:
        for drift in (0, 1e-8):
            inside, ratios, snrs = [], [], []
            for _ in range(rounds):
                link = {"snr_db": snr_db, "step_var": step_var, "drift": drift}
                track = track_tone(carrier(rng, size, cfo=0.11, **link), 1)
                truth = 0.11 + drift * track.time_s
                inside += list((track.low_hz <= truth) & (truth <= track.high_hz))
                ratios.append(track.step_var)
                snrs.append(np.median(track.snr_db))
            print(
                f"{link}: {np.mean(inside):.0%} of {len(inside)} blocks inside; "
                f"measured {np.mean(snrs):.1f} dB and a step variance of {np.mean(ratios):.2g}"
            )


def kinds(rng, rounds=4):
    scores = {}
    warnings.simplefilter("ignore", RecordingWarning)
    for _ in range(rounds):
        for name, samples, options, truth, _ in carrier_cases(rng):
            track = track_tone(samples, SOUND_RATE, **options)
            errors = abs(track.cfo_hz - truth(track.time_s)) / (track.high_hz - track.cfo_hz)
            scores.setdefault(name, []).extend(errors)
    for name, found in scores.items():
        inside = np.mean(np.array(found) < 1)
        print(f"{name}: {inside:.0%} of {len(found)} inside; at worst {max(found):.1f} half-widths")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["false_alarms", "misses", "packets", "carriers", "kinds"]:
        globals()[name](np.random.default_rng(1))
