"""Lower bounds on the estimators' errors."""

from carriersync.bounds.channel import ChannelBound, channel_crb, channel_hcrb
from carriersync.bounds.fading import FadingBound, fading_crb, fading_hcrb
from carriersync.bounds.noncircular import CarrierBound, noncircular_crb, noncircular_crb_asymptote
from carriersync.bounds.offset_and_phase import PhaseNoiseBound, phase_noise_hcrb
from carriersync.bounds.tone import tone_crb_high_snr, tone_crb_low_snr, tone_hcrb, tone_mcrb
from carriersync.bounds.tone_simulated import SimulatedBound, tone_crb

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
    "phase_noise_hcrb",
    "tone_crb",
    "tone_crb_high_snr",
    "tone_crb_low_snr",
    "tone_hcrb",
    "tone_mcrb",
]
