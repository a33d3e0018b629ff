"""How many frames each point of a bit error rate (BER) figure gets at effort 1.

A budget is fixed before any scored frame is drawn. Stopping once an interval looks narrow would
favour the runs that have not yet met a bad frame, which are those whose interval is wrong.

If a frame's weighted BER has a variance of v times the squared mean, a 95% interval of 12% needs
about 300 v frames, one of 25% needs 77 v, and one of 35% needs 43 v. We measured v in trial runs
with another seed, and added about a third. docs/intervals.md says which target applies where.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from carriersync.study.sweep import Run, Trial, grid

EBN0S_DB = (0, 5, 10, 15, 20, 25, 30)
"""Where the rows below give a number of frames. Other levels are interpolated."""
FEWEST = 8
"""The frames that even the lowest effort simulates: enough to fit one control variate."""

# With 16 pilots, and with 8, where the tracker loses the channel more often.
RIGHT_MODEL = {16: (32, 32, 32, 64, 192, 160, 576), 8: (48, 48, 64, 128, 224, 160, 640)}
DELAY_ERRORS = {
    16: {
        0.1: RIGHT_MODEL[16],
        0.2: (32, 32, 48, 96, 256, 1280, 384),
        0.3: (32, 32, 32, 64, 128, 320, 640),
    },
    8: {
        0.1: RIGHT_MODEL[8],
        0.2: (48, 64, 96, 160, 320, 1088, 448),
        0.3: (48, 48, 64, 64, 160, 320, 640),
    },
}
"""By the number of pilots, and the errors' standard deviation in samples."""
DOPPLER_ERRORS = {
    16: {0.01: RIGHT_MODEL[16], 0.02: (32, 32, 32, 64, 96, 256, 704)},
    8: {0.01: RIGHT_MODEL[8], 0.02: (48, 48, 64, 128, 128, 576, 960)},
}
"""By the number of pilots, and the standard deviation of the error in fd T."""
ASSUMED_PATHS: dict[float, Sequence[int]] = {5: (32, 32, 32, 80, 128, 192, 832), 6: RIGHT_MODEL[16]}
WIDE_BAND = (20, 20, 24, 32, 72, 56, 192)
"""For 512 subcarriers."""


class Budget(NamedTuple):
    """The frames of several curves that share their draws."""

    rows: Mapping[float, Sequence[int]]
    """The frames at `EBN0S_DB`, by the value of what the curves differ in. The nearest is used."""
    cap: int

    def frames(self, ebn0_db: float, curve: float) -> int:
        """Return one curve's budget."""
        row = self.rows[min(self.rows, key=lambda listed: abs(listed - curve))]
        return min(math.ceil(np.interp(ebn0_db, EBN0S_DB, row)), self.cap)

    def most(self, ebn0_db: float) -> int:
        """Return how many frames must be drawn: the budget of the most demanding curve."""
        return max(self.frames(ebn0_db, curve) for curve in self.rows)

    def share(self, count: int, ebn0_db: float, curve: float) -> int:
        """Return how many of a block of ``count`` frames one curve needs."""
        needed = math.ceil(count * self.frames(ebn0_db, curve) / self.most(ebn0_db))
        return max(needed, min(count, FEWEST))

    def sweep(
        self, run: Run, trial: Trial, ebn0s_db: Sequence[float], *, block: int = 64
    ) -> pd.DataFrame:
        """Run ``trial(rng, count, ebn0_db)`` at each level."""
        points = grid(ebn0_db=ebn0s_db)
        return run.sweep(
            trial, points, trials=lambda point: self.most(**point), block=block, least=FEWEST
        )


def mismatch_budget(
    table: Mapping[int, Mapping[float, Sequence[int]]], pilots: int, cap: int
) -> Budget:
    """Pick the rows for a number of pilots, and add that of a receiver without any mismatch."""
    nearest = min(table, key=lambda listed: abs(listed - pilots))
    return Budget({0: RIGHT_MODEL[nearest], **table[nearest]}, cap)
