"""Cramér-Rao bounds: lower limits on the variance of unbiased estimators, each for one model.

A bound says nothing of signals that follow another model, or of biased estimators. For example,
`noncircular_crb` is for Gaussian data, and a receiver that knows the constellation can beat it.

The same five families divide ``models``, ``estimators``, ``bounds`` and the tests:

| Family | Problem | Paper |
|---|---|---|
| `tone` | The offset of known single-carrier pilots under phase noise | Barbieri and Colavolpe |
| `noncircular` | Offset and phase of an OFDM symbol whose data are unknown | Fusco and Tanda |
| `training` | Offset, phase noise and channel from one training symbol | Lin et al. |
| `known_signal` | Offset and phase noise when the channel is known | Salim et al. |
| `fading` | Offset and a channel that changes within each symbol | Simon et al. |

OFDM is orthogonal frequency-division multiplexing. In the names, ``crb`` is the Cramér-Rao bound,
``mcrb`` the modified one, and ``hcrb`` the hybrid one, for a mix of fixed and random unknowns.
"""

import sys

from carriersync.bounds.fading import FadingBound, fading_crb, fading_hcrb
from carriersync.bounds.known_signal import PhaseNoiseBound, phase_noise_hcrb
from carriersync.bounds.noncircular import (
    CarrierBound,
    noncircular_crb,
    noncircular_crb_asymptote,
    noncircular_mcrb,
)
from carriersync.bounds.tone import monte_carlo as _monte_carlo
from carriersync.bounds.tone.closed_form import (
    tone_crb_high_snr,
    tone_crb_low_snr,
    tone_hcrb,
    tone_mcrb,
)
from carriersync.bounds.tone.monte_carlo import SimulatedBound, paired_tone_crbs, tone_crb
from carriersync.bounds.training import ChannelBound, channel_crb, channel_hcrb

__all__ = [
    "CarrierBound",
    "ChannelBound",
    "FadingBound",
    "PhaseNoiseBound",
    "SimulatedBound",
    "channel_crb",
    "channel_hcrb",
    "fading_crb",
    "fading_hcrb",
    "noncircular_crb",
    "noncircular_crb_asymptote",
    "noncircular_mcrb",
    "paired_tone_crbs",
    "phase_noise_hcrb",
    "tone_crb",
    "tone_crb_high_snr",
    "tone_crb_low_snr",
    "tone_hcrb",
    "tone_mcrb",
]

# Copies of released figure notebooks import this module by its former name.
sys.modules[f"{__name__}.tone_simulated"] = _monte_carlo
