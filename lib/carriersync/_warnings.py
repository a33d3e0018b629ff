"""The warning that models, bounds and estimators give of a call that is probably wrong."""

import warnings
from pathlib import Path
from sys import _getframe


class ModelMismatchWarning(UserWarning):
    """The samples are not what an estimator was told to expect, or a setting is in the wrong unit.

    The result is returned all the same, and is probably meaningless. The message lists the usual
    causes. Of a large batch, 16 evenly spaced members are examined, and the warning is given if at
    least half of the strong ones among them do not fit. Silence proves nothing: a weak or a short
    signal's fit is never reported.

    The same warning says that an estimate stopped at the edge of a search limited by ``max_cfo``.
    A single estimate there is always reported. A batch is reported if more than half of its members
    are there and stand clearly above the noise, since noise alone often ends at an edge.

    To stop at the first warning, call ``warnings.simplefilter("error", ModelMismatchWarning)``.
    """


def warn_mismatch(message: str, category: type[Warning] = ModelMismatchWarning) -> None:
    """Give the warning, at the line of the first caller outside the library."""
    library, frame, level = Path(__file__).parent, _getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(library):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
