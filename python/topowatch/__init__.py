"""Dates lasting changes in image series and tables.

    result = topowatch.analyze(movie, multi=True)
    result.changes[0].frame

Each function runs the `topowatch` program, which is found on PATH or in TOPOWATCH. A keyword is one
of that command's flags: `min_distance=5` is `--min-distance 5`, and `align=True` is `--align`.
"""
from .commands import analyze, features, scan
from .program import TopowatchError, TopowatchWarning, UsageError
from .result import Change, Result

__all__ = [
    "Change",
    "Result",
    "TopowatchError",
    "TopowatchWarning",
    "UsageError",
    "analyze",
    "features",
    "scan",
]
