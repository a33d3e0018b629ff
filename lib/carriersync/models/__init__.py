"""Signals, and the impairments that they meet on their way.

The same five families divide ``models``, ``estimators``, ``bounds`` and the tests:

| Family | Problem | Paper |
|---|---|---|
| `tone` | The offset of known single-carrier pilots under phase noise | Barbieri and Colavolpe |
| `noncircular` | Offset and phase of an OFDM symbol whose data are unknown | Fusco and Tanda |
| `training` | Offset, phase noise and channel from one training symbol | Lin et al. |
| `known_signal` | Offset and phase noise when the channel is known | Salim et al. |
| `fading` | Offset and a channel that changes within each symbol | Simon et al. |

OFDM is orthogonal frequency-division multiplexing. The modules ``symbols``, ``impairments``,
``phase_noise`` and ``units`` serve every family.
"""

from carriersync.models.fading.basis_expansion import BasisExpansion, basis_expansion
from carriersync.models.fading.link import FadingLink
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
from carriersync.models.units import (
    cfo_from_hz,
    cfo_to_hz,
    noise_variance,
    phase_variance,
    step_var_from_dbc,
    step_var_from_linewidth,
    wrap,
)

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
    "cfo_from_hz",
    "cfo_to_hz",
    "circular_noise",
    "exponential_profile",
    "noise_variance",
    "ofdm_symbol",
    "phase_variance",
    "psk_symbols",
    "rayleigh_taps",
    "repeated_symbol",
    "step_var_from_dbc",
    "step_var_from_linewidth",
    "tone_log_likelihood",
    "tone_samples",
    "wrap",
]
