"""The program's commands, as functions."""
from __future__ import annotations

import io
import json
import tempfile
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .inputs import Inputs, is_path
from .program import Run, TopowatchWarning, flags_of, run
from .result import Change, Result


def call(command: str, data: Any, options: Mapping[str, Any]) -> tuple[Run, dict[str, str]]:
    """Also returns the name for each temporary file."""
    with tempfile.TemporaryDirectory(prefix="topowatch-") as folder:
        inputs = Inputs(folder)
        frames = command != "analyze"
        if options.get("each") and not is_path(data):
            paths = [inputs.add(one, f"input-{n}", frames) for n, one in enumerate(data)]
        else:
            paths = [inputs.add(data, "input", frames)]
        options = {**inputs.flags, **options}
        if options.get("rois") is not None:
            options = {**options, "rois": inputs.add(options["rois"], "rois", frames=True)}
        return run([command, *flags_of(options), "--", *paths], inputs.names), inputs.names


def result_of(done: Run, names: Mapping[str, str]) -> Result:
    records = [json.loads(line) for line in done.output.split("\n") if line]
    for record in records:
        for path, name in names.items():
            if path == record["source"] or path.endswith("/" + record["source"]):
                record["source"] = name
            if "error" in record:
                record["error"] = record["error"].replace(path, name)
    return Result(
        candidates=[Change(record) for record in records if record["type"] == "changepoint"],
        errors={one["source"]: one["error"] for one in records if one["type"] == "error"},
        messages=done.messages,
    )


def analyze(data: Any, **options: Any) -> Result:
    """Finds the clearest change in a whole series, or with `multi=True` any number of them.

    `data` is a path, a data frame, or an array of T, T x features or T x Y x X values. With
    `each=True` it is a folder or a list of those, and one that fails is in `Result.errors`. `rois`
    may be a label array. `draws=False` leaves out the draws of beta, as `each` and `rois` do.
    """
    many = bool(options.get("each")) or options.get("rois") is not None
    done, names = call("analyze", data, {"draws": not many, **options, "json": True})
    if not (options.get("each") and done.status == 1 and done.output):
        done.check()
    result = result_of(done, names)
    for warning in result.warnings:
        warnings.warn(warning, TopowatchWarning, stacklevel=2)
    return result


def scan(data: Any, **options: Any) -> Result:
    """Runs the daemon's detector over a recording or a T x Y x X array.

    For a microscope's frames, give `profile="lab"`.
    """
    done, names = call("scan", data, {**options, "json": True})
    done.check()
    return result_of(done, names)


def features(data: Any, as_frame: bool = False, **options: Any) -> Any:
    """Each frame's features, by default as a T x 36 array. A damaged frame has no row.

    With `as_frame=True` it is a data frame, with the features' names and the frames' numbers.
    """
    done, _ = call("features", data, options)
    done.check()
    table: NDArray[np.float64] = np.loadtxt(
        io.StringIO(done.output), delimiter=",", skiprows=1, ndmin=2
    )
    if not as_frame:
        return table[:, 1:]
    import pandas

    frame, *names = done.output.partition("\n")[0].split(",")
    index = pandas.Index(table[:, 0].astype(int), name=frame)
    return pandas.DataFrame(table[:, 1:], index, names)
