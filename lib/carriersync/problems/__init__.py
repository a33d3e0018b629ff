"""Each paper's experiment: what is drawn, what a receiver sees, and how an estimate is scored.

| Problem | Paper | Its defaults are those of |
|---|---|---|
| `Tone` | Barbieri and Colavolpe | Figure 3 |
| `Noncircular` | Fusco and Tanda | Figure 1 |
| `Training` | Lin et al. | Figure 2 |
| `KnownSignal` | Salim et al. | Figure 3 |
| `Fading` | Simon et al. | Figure 6 |

The project's figures and reviews draw from these definitions. Every setting is a field, so
``dataclasses.replace`` changes one. To score an estimator of your own beside the paper's, give a
problem to ``carriersync.study.contest``.
"""

from carriersync.problems.fading import Fading
from carriersync.problems.known_signal import KnownSignal
from carriersync.problems.noncircular import Noncircular
from carriersync.problems.problem import Known, Problem, Trials
from carriersync.problems.tone import Tone
from carriersync.problems.training import Training

__all__ = ["Fading", "Known", "KnownSignal", "Noncircular", "Problem", "Tone", "Training", "Trials"]
