"""What the two notebooks for recordings share: opening the file, and reporting the result."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from carriersync.recordings import Preamble, RecordingWarning, ToneTrack, find_packets, stream
from carriersync.study import context
from carriersync.study.files import write_whole
from carriersync.study.tables import write_csv

_SYSTEM_RATES = (20e6, 10e6, 5e6, 40e6)
_RECORDER_RATES = (25e6, 30.72e6, 40e6, 50e6, 56e6, 61.44e6)
_STRETCH, _PROBES = 2**18, 64


@contextlib.contextmanager
def remarked(remarks: list[str]) -> Iterator[None]:
    """Add the library's warnings about a recording to some remarks."""
    with warnings.catch_warnings(record=True, action="always", category=RecordingWarning) as caught:
        yield
    remarks += [f"Warning: {one.message}." for one in caught if one.category is RecordingWarning]


def open_file(file: str, **settings: Any) -> tuple[Any, list[str]]:
    """Open a recording, and return it with its reader's warnings. Unset values are left out."""
    given = {name: value for name, value in settings.items() if value not in ("", None)}
    remarks: list[str] = []
    with remarked(remarks):
        recording = stream(file, **given)
    return recording, remarks


def centre_remarks(tuned_hz: float | None, *, given: bool) -> list[str]:
    """Say which centre frequency the parts per million are of, if there is one."""
    source = "as given" if given else "from the file or its name; centre_hz sets another"
    return [f"The centre frequency is {tuned_hz / 1e6:,.10g} MHz ({source})."] if tuned_hz else []


def left_out_remarks(track: ToneTrack) -> list[str]:
    """Say how many of a carrier's blocks have no row, and why."""
    reasons = "; ".join(f"{count:,} where {reason}" for reason, count in track.left_out.items())
    return [f"Left out {sum(track.left_out.values()):,} block(s): {reasons}."] if reasons else []


def answers(columns: dict[str, Any], centre_hz: float | None) -> pd.DataFrame:
    """Make the table of results, with ``ppm`` before its last column, ``snr_db``."""
    table = pd.DataFrame(columns)
    ppm = table["cfo_hz"] / centre_hz * 1e6 if centre_hz else np.nan
    table.insert(len(columns) - 1, "ppm", ppm)
    return table


def with_all_digits(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the frequencies from being rounded in the CSV, to coarser than their intervals."""
    names = ["cfo_hz", "low_hz", "high_hz"]
    return table.assign(**{name: table[name].map("{:.15g}".format).map(Decimal) for name in names})


def _in_words(table: pd.DataFrame) -> str:
    half_width = max(float((table["high_hz"] - table["low_hz"]).median() / 2), 1e-9)
    places = max(1 - math.floor(math.log10(half_width)), 0)
    text = f"{table['cfo_hz'].median():+,.{places}f} Hz"
    if table["ppm"].notna().all():
        text += f", or {table['ppm'].median():+.4g} ppm"
    return f"{text} (the median; a typical 95% interval is ±{half_width:,.{places}f} Hz)"


def carrier_sentence(table: pd.DataFrame) -> str:
    """Put the result for a carrier in words."""
    spread = table["cfo_hz"].max() - table["cfo_hz"].min()
    return f"the carrier is at {_in_words(table)}, and its estimates span {spread:.3g} Hz"


def packets_sentence(table: pd.DataFrame) -> str:
    """Put the result in words. Transmitters with clearly different offsets are given apart."""
    table = table.sort_values("cfo_hz")
    usual_width = (table["high_hz"] - table["low_hz"]).median()
    levels = (table["cfo_hz"].diff() > 3 * usual_width).cumsum()
    groups = sorted((group for _, group in table.groupby(levels)), key=len, reverse=True)
    parts = [f"{len(group):,} packet(s) at {_in_words(group)}" for group in groups[:3]]
    if others := sum(map(len, groups[3:])):
        parts.append(f"{others:,} at other offsets")
    return ", and ".join(parts)


def report(lines: Sequence[str], tables: dict[str, pd.DataFrame]) -> None:
    """Print the result and, in the workflow, hand it over with any further tables."""
    print(*lines, sep="\n")
    if job := context.current():
        write_whole(Path(f"{job.stem}.summary.txt"), "".join(f"{line}\n" for line in lines))
        for suffix, table in tables.items():
            write_csv(Path(job.stem + suffix), table)


def _loudest_stretch(samples: Any) -> Any:
    starts = np.unique(np.linspace(0, max(len(samples) - _STRETCH, 0), _PROBES).astype(int))
    loudest = max(starts, key=lambda start: np.var(samples[start : start + _STRETCH]))
    return samples[loudest : loudest + _STRETCH]


def _other_settings(
    rate: float, system_rate: float, rate_was_given: bool
) -> Iterator[dict[str, float]]:
    """Yield the present rates, then the usual ones of systems, then those of recorders."""
    yield {"sample_rate": rate, "system_rate": system_rate}
    for other in (x for x in _SYSTEM_RATES if x != system_rate and rate / 100 <= x <= rate):
        yield {"sample_rate": rate, "system_rate": other}
    for other in (x for x in _RECORDER_RATES if x != rate and rate_was_given):
        yield {"sample_rate": other, "system_rate": _SYSTEM_RATES[0]}


def advice(
    samples: Any,
    rate: float,
    preamble: Preamble,
    *,
    rate_was_given: bool,
    system_rate: float,
    shift_hz: float,
    swap_iq: bool,
) -> str:
    """Try the usual rates and the mirror image on a short stretch, and say which finds packets."""
    stretch, tried = _loudest_stretch(samples), []
    for rates in _other_settings(rate, system_rate, rate_was_given):
        for swap in (swap_iq, not swap_iq):
            settings: dict[str, Any] = {**rates, "swap_iq": swap}
            if abs(shift_hz) <= rates["sample_rate"] / 2:
                found = find_packets(stretch, preamble=preamble, shift_hz=shift_hz, **settings)
                tried.append((sum(1 for _ in found), settings))
    count = max(found for found, _ in tried)
    if not count:
        return (
            "Nor is one found at the usual rates, or with I and Q swapped. Check the format, and "
            "give shift_hz if the signal is not at the centre. For a carrier, use signal=tone."
        )

    def words(settings: dict[str, Any]) -> str:
        text = f"system_rate={settings['system_rate'] / 1e6:g}e6"
        if settings["sample_rate"] != rate:
            text = f"sample_rate={settings['sample_rate'] / 1e6:g}e6 {text}"
        if settings["swap_iq"] or swap_iq:
            text += f" swap_iq={str(settings['swap_iq']).lower()}"
        return text

    # Only the ratio of the two rates can be seen in the samples, so several settings may work.
    options = [words(settings) for found, settings in tried if found == count]
    return f"A short stretch of it holds {count} with {', or else with '.join(options)}."
