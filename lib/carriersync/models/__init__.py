"""Signals and what impairs them."""

from carriersync.models.expansion import BasisExpansion, basis_expansion
from carriersync.models.fading import FadingLink
from carriersync.models.impairments import (
    add_noise,
    apply_channel,
    apply_offset,
    circular_noise,
    exponential_profile,
    rayleigh_taps,
)
from carriersync.models.phase_noise import GaussMarkov, PhaseModel, Wiener
from carriersync.models.symbols import ofdm_symbol, psk_symbols, repeated_symbol
from carriersync.models.tone import tone_log_likelihood, tone_samples
from carriersync.models.units import noise_variance, phase_variance, wrap

__all__ = [
    "BasisExpansion",
    "FadingLink",
    "GaussMarkov",
    "PhaseModel",
    "Wiener",
    "add_noise",
    "apply_channel",
    "apply_offset",
    "basis_expansion",
    "circular_noise",
    "exponential_profile",
    "noise_variance",
    "ofdm_symbol",
    "phase_variance",
    "psk_symbols",
    "rayleigh_taps",
    "repeated_symbol",
    "tone_log_likelihood",
    "tone_samples",
    "wrap",
]
