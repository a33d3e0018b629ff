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

from carriersync import _exports
from carriersync.models.fading.basis_expansion import BasisExpansion as BasisExpansion
from carriersync.models.fading.basis_expansion import basis_expansion as basis_expansion
from carriersync.models.fading.link import FadingLink as FadingLink
from carriersync.models.impairments import add_noise as add_noise
from carriersync.models.impairments import apply_channel as apply_channel
from carriersync.models.impairments import apply_offset as apply_offset
from carriersync.models.impairments import circular_noise as circular_noise
from carriersync.models.impairments import exponential_profile as exponential_profile
from carriersync.models.impairments import rayleigh_taps as rayleigh_taps
from carriersync.models.phase_noise import GaussMarkov as GaussMarkov
from carriersync.models.phase_noise import PhaseModel as PhaseModel
from carriersync.models.phase_noise import Wiener as Wiener
from carriersync.models.symbols import ofdm_symbol as ofdm_symbol
from carriersync.models.symbols import psk_symbols as psk_symbols
from carriersync.models.symbols import repeated_symbol as repeated_symbol
from carriersync.models.tone import tone_log_likelihood as tone_log_likelihood
from carriersync.models.tone import tone_samples as tone_samples
from carriersync.models.units import cfo_from_hz as cfo_from_hz
from carriersync.models.units import cfo_to_hz as cfo_to_hz
from carriersync.models.units import noise_variance as noise_variance
from carriersync.models.units import phase_variance as phase_variance
from carriersync.models.units import step_var_from_dbc as step_var_from_dbc
from carriersync.models.units import step_var_from_linewidth as step_var_from_linewidth
from carriersync.models.units import wrap as wrap

__all__ = _exports.public_names(globals())
