"""How many frames each point of a bit error rate (BER) figure gets at effort 1.

A budget is fixed before any scored frame is drawn. Stopping once an interval looks narrow would
favour the runs that have not yet met a bad frame, which are those whose interval is wrong.

If a frame's weighted BER has a variance of v times the squared mean, a 95% interval of 12% needs
about 360 v frames, one of 25% needs 93 v, and one of 35% needs 52 v. We measured v in trial runs,
and left a margin. Where the noise is strong, the budget is set instead by the rare frames in which
the tracker loses the channel: a run must meet a few. docs/intervals.md has the targets.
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
RIGHT_MODEL = {16: (48, 48, 48, 80, 240, 160, 640), 8: (96, 96, 96, 160, 256, 192, 704)}
DELAY_ERRORS = {
    16: {
        0.1: (48, 48, 48, 80, 240, 160, 768),
        0.2: (48, 48, 64, 128, 512, 1344, 448),
        0.3: (48, 48, 64, 96, 160, 320, 640),
    },
    8: {
        0.1: RIGHT_MODEL[8],
        0.2: (96, 96, 128, 192, 384, 1792, 512),
        0.3: (96, 96, 128, 128, 192, 416, 640),
    },
}
"""By the number of pilots, and the errors' standard deviation in samples."""
DOPPLER_ERRORS = {
    16: {0.01: RIGHT_MODEL[16], 0.02: (48, 48, 48, 96, 128, 256, 768)},
    8: {0.01: RIGHT_MODEL[8], 0.02: (96, 96, 128, 192, 192, 640, 1024)},
}
"""By the number of pilots, and the standard deviation of the error in fd T."""
ASSUMED_PATHS: dict[float, Sequence[int]] = {
    5: (48, 48, 48, 96, 176, 320, 832),
    6: RIGHT_MODEL[16],
}
"""By the number of paths that the receiver assumes, of the six that there are."""
WIDE_BAND = (24, 48, 24, 24, 64, 56, 216)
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
