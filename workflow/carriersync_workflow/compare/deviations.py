"""How far a traced curve lies from ours, and whether another convention would explain it."""

from typing import NamedTuple

import numpy as np

from carriersync._types import FloatArray
from carriersync_workflow.compare.curves import Curve, Panel

_TRACING_DB, _TRACING_SHARE = 0.25, 0.01
"""About how well a point can be traced: in its value, and as a share of the horizontal axis."""
_LEAST_POINTS = 3
_FACTORS = {2: "2", 4: "4", 10: "10", 2 * np.pi: "2π", 4 * np.pi**2: "4π²"}


class Deviation(NamedTuple):
    """Published against ours, at the traced points that lie within our curve's range."""

    points: int = 0
    median: float | None = None
    worst: float | None = None
    """The largest in size, with its sign."""
    remark: str = ""


def _gaps(traced: Curve, ours: Curve, panel: Panel, shift: float = 0) -> FloatArray:
    """Subtract our curve, drawn as straight lines on the panel's axes, from the traced points."""

    def on_axes(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.log(x) if "x" in panel.log else x, 10 * np.log10(y) if "y" in panel.log else y

    (along, values), kept = on_axes(ours.x, ours.y), (traced.x > shift) | ("x" not in panel.log)
    x, y = on_axes(traced.x[kept] - shift, traced.y[kept])
    # A point that was meant for the curve's end may have been traced just beyond it.
    inside = abs(x - np.clip(x, along[0], along[-1])) <= _TRACING_SHARE * np.ptp(along)
    return np.asarray(y - np.interp(x, along, values))[inside]


def _rms(gaps: FloatArray) -> float:
    return float(np.sqrt(np.mean(gaps**2)))


def _factor(gap_db: float) -> str:
    text = f"a constant factor of {10 ** (gap_db / 10):.3g} ({gap_db:+.1f} dB"
    for factor, name in _FACTORS.items():
        if abs(abs(gap_db) - 10 * np.log10(factor)) < _TRACING_DB:
            return f"{text}, about {name if gap_db > 0 else f'1/{name}'})"
    return f"{text})"


def _convention(traced: Curve, ours: Curve, panel: Panel, gaps: FloatArray) -> str:
    """Name a factor or a shift that leaves little more than tracing error of a clear gap."""
    if "y" not in panel.log or len(gaps) < _LEAST_POINTS or _rms(gaps) < 2 * _TRACING_DB:
        return ""
    left = {_factor(float(np.median(gaps))): _rms(gaps - np.median(gaps))}
    if panel.along_snr:
        shifted = {shift: _gaps(traced, ours, panel, shift) for shift in np.arange(-400, 401) / 20}
        enough = max(_LEAST_POINTS, len(gaps) / 2)
        fits = {shift: _rms(found) for shift, found in shifted.items() if len(found) >= enough}
        best = min(fits, key=fits.__getitem__)
        left[f"a shift of {best:+.1f} dB along the SNR axis"] = fits[best]
    # Along a straight line a factor and a shift fit alike, and then both are named.
    limit = min(2 * _TRACING_DB, _rms(gaps) / 2, 1.5 * min(left.values()) + _TRACING_DB / 5)
    if not (causes := [cause for cause, rest in left.items() if rest <= limit]):
        return ""
    return f"It is ours with {', or with '.join(causes)}, which usually means another convention."


def deviation(traced: Curve, ours: Curve, panel: Panel) -> Deviation:
    """Compare a traced curve with ours: in decibels on a logarithmic axis, else as a difference."""
    if "y" in panel.log and traced.y.min() <= 0:
        fault = f"It has a value of {traced.y.min():g}, but this axis is logarithmic."
        return Deviation(remark=f"{fault} Calibrate it so, or convert decibels to ratios.")
    gaps, remarks = _gaps(traced, ours, panel), []
    if outside := len(traced.x) - len(gaps):
        reach = f"{ours.x[0]:g} to {ours.x[-1]:g}"
        remarks.append(f"{outside} of {len(traced.x)} points lie outside our range of {reach}.")
    if not len(gaps):
        return Deviation(remark=remarks[0])
    remark = " ".join([_convention(traced, ours, panel, gaps), *remarks]).strip()
    return Deviation(len(gaps), float(np.median(gaps)), float(gaps[np.abs(gaps).argmax()]), remark)
