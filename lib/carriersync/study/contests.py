"""Scoring a reader's estimators beside a paper's, on the same draws."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm.auto import tqdm

from carriersync.problems.problem import Errors, Estimator, Problem, Trials, parts_of
from carriersync.study import context, scores
from carriersync.study.exchange import StoredEstimates, blocks, checked_snrs
from carriersync.study.measured import Measured, pick
from carriersync.study.standings import Standings
from carriersync.study.sweep import RESULT_COLUMNS, stream
from carriersync.study.verdicts import at_least

_USUAL_REASONS = (
    "The usual reasons: the estimator is biased, as when it favours the middle of a range or a "
    "value that the problem holds fixed; it uses knowledge that the bound's model lacks, or the "
    "truth; or its large errors are too rare to have been drawn."
)


class _Referee:
    """Runs the estimators, and keeps their times and what their authors must be told."""

    def __init__(self, problem: Problem, entrants: Mapping[str, Estimator], batched: bool) -> None:
        self.problem, self.entrants, self.batched = problem, entrants, batched
        self.seconds: dict[str, float] = {}
        self.notes: dict[str, None] = {}
        self.looks: dict[str, str | None] = {}
        self._parts: dict[str, list[str]] = {}

    def papers(self, name: str, look: str | None = None) -> str:
        """Return the name under which one of the paper's curves appears. An entrant's wins."""
        while name in self.entrants:
            name += " (paper)"
        self.looks.setdefault(name, look)
        return name

    def _estimate(self, name: str, estimator: Estimator, drawn: Trials) -> dict[str, Any]:
        count, is_stored = len(drawn.truth.cfo), isinstance(estimator, StoredEstimates)
        whole = self.batched or is_stored or name not in self.entrants
        views = [drawn.known.take(index) for index in ([slice(None)] if whole else range(count))]
        started = time.perf_counter()
        found = [parts_of(estimator(known)) for known in views]
        took = math.nan if is_stored else (time.perf_counter() - started) / count
        self.seconds[name] = min(took, self.seconds.get(name, math.inf))
        if any(sorted(one) != self._parts.setdefault(name, sorted(one)) for one in found):
            raise ValueError(f"every estimate must have the same parts, {self._parts[name]}")
        return found[0] if whole else {k: np.ma.stack([one[k] for one in found]) for k in found[0]}

    def errors(self, drawn: Trials, snr_db: float) -> dict[str, Errors]:
        """Score one block: the entrants first, so that a fault in one shows at once."""
        problem, errors = self.problem, {}
        own = problem.estimators().items()
        papers = {self.papers(name, problem.looks.get(name, "")): one for name, one in own}
        for name, estimator in {**self.entrants, **papers}.items():
            try:
                parts = self._estimate(name, estimator, drawn)
                errors[name] = problem.score(drawn, parts)
            except Exception as error:
                failure = f"The estimator '{name}' failed at {snr_db:g} dB."
                raise ValueError(f"{failure} {type(error).__name__}: {error}") from error
            for part in parts.keys() - problem.scored if name in self.entrants else ():
                self.notes[f"'{name}' returns {part}, which this problem does not score."] = None
        return errors | {self.papers(name): one for name, one in problem.bounds(drawn).items()}

    def scores(self, errors: dict[str, Errors]) -> Iterator[scores.Score]:
        """Yield each curve, and each entrant's ratio to each of the paper's."""
        for name, by_quantity in errors.items():
            for quantity, squares in by_quantity.items():
                score = scores.positive_mean if np.ndim(squares) else scores.exact
                yield score(name, squares, quantity=quantity)
                for rival in self.looks if name in self.entrants else ():
                    if np.any(theirs := errors.get(rival, {}).get(quantity, 0)):
                        yield scores.ratio(name, squares, theirs, quantity=quantity, against=rival)

    def unpaired(self, paired: Any, snr_db: float, trials: int, seed: int) -> Iterator[Any]:
        """Yield the rows of the bounds that need draws of their own, and the gaps to them."""
        rng = stream(seed, {"snr_db": snr_db, "for": "bounds"})
        with warnings.catch_warnings(record=True, action="always") as left_out:
            bounds = self.problem.simulated_bounds(trials, snr_db=snr_db, rng=rng)
        self.notes |= dict.fromkeys(str(warning.message) for warning in left_out)
        for name, bound in bounds.items():
            theirs, name = Measured(*bound, trials), self.papers(name)
            yield {"quantity": "offset", "series": name, **vars(theirs)}
            for entrant in self.entrants:
                mine = pick(paired, series=entrant, quantity="offset", against=None)
                gap = vars(mine.over(theirs))
                yield {"quantity": "offset", "series": entrant, "against": name, **gap}

    def check_limit(self, gaps: pd.DataFrame) -> None:
        """Note each entrant that lies below the bound by more than chance allows."""
        name, model = self.problem.limit()
        name, places = self.papers(name), dict[str, list[str]]()
        for row in gaps[gaps["against"] == name].to_dict("records"):
            gap = Measured(*(row[column] for column in RESULT_COLUMNS[1:]))
            if at_least("", gap, 0).met(least_trials=30) is False:
                place = f"{row['quantity']} at {row['snr_db']:g} dB ({gap.value:+.1f} dB)"
                places.setdefault(row["series"], []).append(place)
        for entrant, found in places.items():
            where = f"'{entrant}' lies below the bound '{name}': {', '.join(found)}."
            self.notes[f"{where} {model} {_USUAL_REASONS}"] = None


def contest(
    problem: Problem,
    entrants: Mapping[str, Estimator],
    *,
    snrs_db: ArrayLike,
    trials: int = 1000,
    seed: int = 1,
    batched: bool = True,
) -> Standings:
    """Score your estimators beside a paper's own estimators and bounds, all on the same draws.

    The score is the mean squared error (MSE) over all trials, so a bias and every outlier count.
    Barbieri's and Fusco's figures plot the variance, which is smaller where there is a bias. Near
    a threshold, a few outliers carry the MSE, and a run that draws none understates it and its
    interval. A run that takes more than two seconds shows a progress bar.

    Parameters
    ----------
    problem : Problem
        The experiment, such as ``problems.KnownSignal(step_var=1e-4)``.
    entrants : dict
        Your estimators, by any names. Each is called with ``known``, which holds what the receiver
        has for a block of trials, as the problem's docstring lists. It returns one offset for each
        trial, or an object or dict with ``cfo`` and any of ``phase``, ``phase_noise``, ``channel``
        and ``gains``. If you take one of the paper's names, its curve gains " (paper)".
    snrs_db : list of float
        The signal-to-noise ratios, in decibels.
    trials : int
        The number of trials at each of them.
    seed : int
        Decides the draws, which do not depend on the entrants or on the other ratios.
    batched : bool
        If false, each entrant is called once for each trial, without the trials' axis.

    Returns
    -------
    Standings
        With ``table``, ``gaps``, ``seconds`` and ``plot()``.

    Raises
    ------
    ValueError
        Naming the entrant, if it raises an exception, or returns a wrong shape or a NaN.

    Warns
    -----
    UserWarning
        If an entrant lies below the problem's bound by more than chance allows, with the usual
        reasons, or returns a part that the problem does not score.

    Examples
    --------
    >>> from carriersync import problems
    >>> def mine(known):
    ...     steps = known.samples[:, 1:] * known.samples[:, :-1].conj()
    ...     return np.angle(steps.sum(axis=1)) / (2 * np.pi)
    >>> result = contest(problems.Tone(), {"Mine": mine}, snrs_db=[10], trials=500)
    >>> print(result.gaps.query("against == 'E_PN'")[["value", "low", "high"]].round(1))
       value  low  high
    0    7.5  6.9   8.2
    """
    snrs = checked_snrs(problem, snrs_db, trials, seed)
    if not isinstance(entrants, Mapping) or not all(
        isinstance(name, str) and callable(entrant) for name, entrant in entrants.items()
    ):
        raise ValueError(f'entrants must map names to functions, as {{"Mine": mine}}: {entrants!r}')
    referee, tables = _Referee(problem, entrants, batched), []
    columns = ["quantity", "series", "against", *RESULT_COLUMNS[1:]]
    total, quiet = trials * len(snrs), bool(context.current())
    with tqdm(total=total, unit="trial", delay=2, disable=quiet) as bar:
        for snr_db in snrs:
            tallies: list[scores.Tally] = []
            for drawn in blocks(problem, snr_db, trials, seed):
                errors = referee.errors(drawn, snr_db)
                tallies = scores.add_up(tallies, list(referee.scores(errors)))
                bar.update(len(drawn.truth.cfo))
            rows = [row for tally in tallies for row in tally.result().rows()]
            rows += referee.unpaired(pd.DataFrame(rows, columns=columns), snr_db, trials, seed)
            tables.append(pd.DataFrame(rows, columns=columns).assign(snr_db=snr_db))
    found = pd.concat(tables)[["snr_db", *columns]]
    table = found[found["against"].isna()].drop(columns="against").reset_index(drop=True)
    gaps = found[found["against"].notna()].reset_index(drop=True)
    with np.errstate(divide="ignore"):
        gaps[["value", "low", "high"]] = 10 * np.log10(gaps[["value", "low", "high"]])
    referee.check_limit(gaps)
    for note in referee.notes:
        warnings.warn(note, stacklevel=2)
    return Standings(table, gaps, referee.seconds, list(referee.notes), problem, referee.looks)
