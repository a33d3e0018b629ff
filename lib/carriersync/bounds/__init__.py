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

from carriersync import _exports
from carriersync.bounds.fading import FadingBound as FadingBound
from carriersync.bounds.fading import fading_crb as fading_crb
from carriersync.bounds.fading import fading_hcrb as fading_hcrb
from carriersync.bounds.known_signal import PhaseNoiseBound as PhaseNoiseBound
from carriersync.bounds.known_signal import phase_noise_hcrb as phase_noise_hcrb
from carriersync.bounds.noncircular import CarrierBound as CarrierBound
from carriersync.bounds.noncircular import noncircular_crb as noncircular_crb
from carriersync.bounds.noncircular import noncircular_crb_asymptote as noncircular_crb_asymptote
from carriersync.bounds.noncircular import noncircular_mcrb as noncircular_mcrb
from carriersync.bounds.tone import monte_carlo as _monte_carlo
from carriersync.bounds.tone.closed_form import tone_crb_high_snr as tone_crb_high_snr
from carriersync.bounds.tone.closed_form import tone_crb_low_snr as tone_crb_low_snr
from carriersync.bounds.tone.closed_form import tone_hcrb as tone_hcrb
from carriersync.bounds.tone.closed_form import tone_mcrb as tone_mcrb
from carriersync.bounds.tone.monte_carlo import SimulatedBound as SimulatedBound
from carriersync.bounds.tone.monte_carlo import paired_tone_crbs as paired_tone_crbs
from carriersync.bounds.tone.monte_carlo import tone_crb as tone_crb
from carriersync.bounds.training import ChannelBound as ChannelBound
from carriersync.bounds.training import channel_crb as channel_crb
from carriersync.bounds.training import channel_hcrb as channel_hcrb

__all__ = _exports.public_names(globals())

# Copies of released figure notebooks import this module by its former name.
sys.modules[f"{__name__}.tone_simulated"] = _monte_carlo
