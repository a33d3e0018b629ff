"""A contest's draws, and their round trip through MATLAB files for an estimator written there."""

from collections.abc import Iterator
from dataclasses import asdict, is_dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.io import loadmat, savemat

from carriersync import _checks
from carriersync.problems.problem import PARTS, Known, Problem, Trials
from carriersync.study.files import write_whole
from carriersync.study.sweep import stream


def checked_snrs(problem: Problem, snrs_db: ArrayLike, trials: int, seed: int) -> list[float]:
    """Check what decides a contest's draws, and return its signal-to-noise ratios."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be an instance, such as problems.Tone(), not {problem!r}")
    _checks.count("trials", trials, least=2)
    _checks.count("seed", seed, least=0)
    snrs = _checks.reals("snrs_db", snrs_db).ravel().tolist()
    if not snrs or len(set(snrs)) < len(snrs):
        raise ValueError(f"snrs_db must list at least one value, and none twice, but is {snrs}")
    return list(snrs)


def blocks(problem: Problem, snr_db: float, trials: int, seed: int) -> Iterator[Trials]:
    """Draw one point's trials, a block at a time, from a stream of the point's own."""
    rng = stream(seed, {"snr_db": snr_db})
    for done in range(0, trials, problem.block):
        yield problem.draw(min(problem.block, trials - done), snr_db=snr_db, rng=rng)


def save_draws(
    path: str | Path, problem: Problem, *, snrs_db: ArrayLike, trials: int = 1000, seed: int = 1
) -> None:
    """Write what the receiver knows in a contest to a file that MATLAB and Octave can ``load``.

    The file has one variable for each attribute of ``known``, and holds no truth. All trials are
    stacked, one signal-to-noise ratio after another, so ``received`` has one row for each trial.
    ``snr_db`` and ``noise_var`` are columns with an entry for each row. Other settings are single
    numbers, or structures. Whole numbers are stored as doubles, as MATLAB's arithmetic expects.

    Parameters
    ----------
    path : str or Path
        The file to write, such as ``"draws.mat"``.
    problem, snrs_db, trials, seed
        As for `contest`, which must later be given the same.
    """
    pieces: dict[str, list[Any]] = {}
    variables: dict[str, Any] = {}
    for snr_db in checked_snrs(problem, snrs_db, trials, seed):
        for known, truth in blocks(problem, snr_db, trials, seed):
            for name, value in (vars(known) | {"snr_db": snr_db}).items():
                if name in ("snr_db", "noise_var"):
                    value = np.full(len(truth.cfo), float(value))
                if isinstance(value, np.ndarray):
                    pieces.setdefault(name, []).append(value)
                else:
                    variables[name] = _in_doubles(value)
    variables |= {name: np.concatenate(parts) for name, parts in pieces.items()}
    content: Any = BytesIO()
    savemat(content, variables, oned_as="column")
    write_whole(Path(path), content.getvalue())


def _in_doubles(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return {name: _in_doubles(field) for name, field in asdict(value).items()}
    return float(value) if isinstance(value, int) else value


def _load(path: str | Path) -> dict[str, Any]:
    content: Any = BytesIO(Path(path).read_bytes())
    try:
        return dict(loadmat(content))
    except Exception as error:  # SciPy raises half a dozen kinds
        advice = "in MATLAB or Octave, save it with the option -v7"
        raise ValueError(f"{path} is not a MATLAB file that we can read: {advice}") from error


class StoredEstimates:
    """An entrant for `contest` whose estimates were computed elsewhere, from `save_draws`' file.

    It finds each trial in the file of draws by its samples. So a contest with another problem,
    seed or number of trials is refused, and is never scored against the wrong truth.

    Parameters
    ----------
    path : str or Path
        A MATLAB file (``save -v7``) with the vector ``cfo``, and optionally ``phase``,
        ``phase_noise``, ``channel`` or ``gains``. Each has one row for each row of the draws.
    draws : str or Path
        The file that `save_draws` wrote.
    """

    def __init__(self, path: str | Path, *, draws: str | Path) -> None:
        found, received = _load(path), _load(draws).get("received")
        if received is None or "cfo" not in found:
            raise ValueError(f"{draws} needs the variable received, and {path} the variable cfo")
        self._rows = {_fingerprint(row): index for index, row in enumerate(received)}
        self._parts = {name: found[name] for name in PARTS if name in found}
        for name, part in self._parts.items():
            if name in ("cfo", "phase") and 1 in part.shape:
                part = self._parts[name] = part.ravel()
            if len(part) != len(received):
                raise ValueError(
                    f"{name} in {path} has shape {part.shape}, "
                    f"but needs a row for each of the {len(received)} trials in {draws}"
                )

    def __call__(self, known: Known) -> dict[str, Any]:
        rows = [self._rows.get(_fingerprint(row)) for row in known.received]
        if None in rows:
            raise ValueError(
                "these trials are not in the file of draws. "
                "Give contest the problem, snrs_db, trials and seed that save_draws was given"
            )
        return {name: part[rows] for name, part in self._parts.items()}


def _fingerprint(samples: Any) -> bytes:
    # In single precision, so that draws which were saved on another processor are found too.
    return bytes(samples.ravel()[[0, -1]].astype(np.complex64).tobytes())
