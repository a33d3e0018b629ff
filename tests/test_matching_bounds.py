"""Run every row of the manual's table of estimators and their bounds."""

import inspect
import re

import numpy as np
import pytest

from carriersync import bounds, estimators, models
from toy_project import ROOT

TEXT = (ROOT / "docs/choosing.md").read_text("utf-8")
ROWS = re.findall(r"^\| `(\w+)` \| `(.+)` \| `(.+)` \| (.+) \|$", TEXT, re.MULTILINE)
TRIALS = 1500
# Each is many times its family's error, so that an estimate of the wrong sign or scale fails.
CFO = {"tone": 0.01, "noncircular": 0.3, "training": 0.3, "known_signal": 0.3, "fading": 0.3}


def impaired(clean, rng, cfo, noise_var, step_var, subcarriers):
    phase = models.Wiener(step_var).draw((TRIALS, clean.shape[-1]), rng=rng)
    turned = models.apply_offset(clean, cfo, subcarriers=subcarriers, phase=phase)
    return models.add_noise(turned, noise_var=noise_var, rng=rng)


def tone(rng, **link):
    return {"times": np.arange(64), "samples": impaired(np.ones(64), rng, **link, subcarriers=1)}


def noncircular(rng, **link):
    sent = models.ofdm_symbol(models.psk_symbols((TRIALS, 256), order=2, rng=rng), prefix=12)
    return {"received": impaired(sent, rng, **link, subcarriers=256)}


def training(rng, **link):
    sent = models.repeated_symbol(models.psk_symbols(32, order=4, rng=rng))
    channel = models.rayleigh_taps(models.exponential_profile(10, decay=4), rng=rng, batch=TRIALS)
    received = impaired(models.apply_channel(sent, channel), rng, **link, subcarriers=64)
    lin = {"noise_var": link["noise_var"], "phase_model": models.Wiener(link["step_var"])}
    return {"received": received, "training": sent, "channel": channel, "lin": lin}


def known_signal(rng, **link):
    signal = models.circular_noise((TRIALS, 64), noise_var=1, rng=rng)
    return {"signal": signal, "received": impaired(signal, rng, **link, subcarriers=64)}


def fading(rng, cfo, noise_var, step_var):
    link = models.FadingLink(32, 4, delays=[0, 1, 2.5, 4], powers=[4, 3, 2, 1], doppler=0.05)
    symbols = models.psk_symbols((2, 32), order=4, rng=rng)
    clean = link.transmit(symbols, link.draw_gains(2, rng=rng, batch=TRIALS), cfo=cfo)
    received = models.add_noise(clean, noise_var=noise_var, rng=rng)
    return {"received": received, "symbols": symbols, "fading": link}


@pytest.mark.parametrize(("family", "estimate", "bound", "where"), ROWS, ids=[r[1] for r in ROWS])
def test_the_estimator_meets_its_bound(rng, family, estimate, bound, where):
    step_deg = float(found[1]) if (found := re.search(r"([\d.]+)°", where)) else 0
    above_db = float(found[1]) if (found := re.search(r"([\d.]+) dB above", where)) else 0
    noise_var = models.noise_variance(float(where.split()[0]))
    link = {"noise_var": noise_var, "step_var": models.phase_variance(step_deg)}
    drawn = globals()[family](rng, cfo=CFO[family], **link)
    names = vars(estimators) | vars(bounds) | link | {"link": link} | drawn
    found, least = eval(estimate, names), np.mean(eval(bound, names))
    right, negated = (np.mean((x - CFO[family]) ** 2) / least for x in (found, -found))
    assert 10 * np.log10(right) == pytest.approx(above_db, abs=1)
    assert negated > 10 * right


def test_every_estimator_of_an_offset_has_a_row():
    public = {name for name in estimators.__all__ if inspect.isfunction(getattr(estimators, name))}
    without_a_bound = {"phase_filter", "kalman_smoother", "successive_detect"}
    without_a_bound |= {"kalman_track", "extended_kalman_track", "em_trajectory", "q_function"}
    assert {row[1].partition("(")[0] for row in ROWS} == public - without_a_bound
