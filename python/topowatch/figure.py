"""Draws changes with matplotlib."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from .result import Change

CHANGE_COLOUR = "#b45309"


def as_text(name: str) -> str:
    """Matplotlib takes what stands between dollar signs for a formula."""
    return name.replace("$", r"\$")


def draw_series(axes: Any, change: Change) -> None:
    series = change.series[0]
    frames, values = np.array(series["points"], dtype=float).T
    axes.plot(frames, values, linewidth=1)
    run = series["rows_per_point"]
    axes.set_ylabel(as_text(series["feature"]) + (f"\n(means of {run})" if run > 1 else ""))
    roi = f"ROI {change.roi}: " if "roi" in change.record else ""
    axes.set_title(as_text(roi + change.summary), loc="left", fontsize="medium", wrap=True)
    if not change.significant:
        return
    first, last = change.interval
    axes.axvspan(first - 0.5, last + 0.5, color=CHANGE_COLOUR, alpha=0.15)
    if change.record.get("shape") != "drift":
        axes.axvline(change.frame, color=CHANGE_COLOUR, linestyle="--", linewidth=1)


def draw(changes: list[Change]) -> Figure:
    plotted = [change for change in changes if "series" in change.record]
    figure = Figure(figsize=(8, 2 * len(plotted) + 2), constrained_layout=True)
    *above, last = figure.subplots(len(plotted) + 1, sharex=True, squeeze=False)[:, 0]
    for axes, change in zip(above, plotted):
        draw_series(axes, change)
    for change in changes:
        mass = change.posterior
        last.stairs(mass, np.arange(len(mass) + 1) - 0.5, fill=True)
    last.set(xlabel="frame", ylabel="probability")
    return figure
