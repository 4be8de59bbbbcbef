"""Turns arrays and data frames into files that the program reads."""
from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .program import UsageError


def is_path(data: object) -> bool:
    return isinstance(data, (str, os.PathLike))


def is_table(data: object) -> bool:
    return hasattr(data, "to_csv") and hasattr(data, "index")


def as_array(data: Any) -> NDArray[Any]:
    """Masked values become NaN, which is a missing value."""
    try:
        array: NDArray[Any] = np.asarray(data)
        if isinstance(data, np.ma.MaskedArray):
            array = np.where(data.mask, np.nan, array)
        if array.dtype == object or array.dtype.itemsize > 8 and array.dtype.kind == "f":
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise UsageError(f"the input is no array of numbers: {error}") from error
    if array.dtype.kind not in "buif" or array.ndim == 0 or array.size == 0:
        raise UsageError(
            "the input must be a path, a data frame, or an array of real numbers whose first axis "
            f"is time; this has the type {array.dtype} and the shape {array.shape}"
        )
    return array


def write_table(table: Any, path: Path) -> dict[str, object]:
    """Returns the flags that leave nothing about the file to be guessed."""
    import pandas

    table = pandas.DataFrame(table).copy()
    table.columns = [
        " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns
    ]
    flags: dict[str, object] = {"delimiter": "comma", "decimal": "point", "header_line": 1}
    counts_rows = table.index.equals(pandas.RangeIndex(len(table)))
    if not counts_rows and table.index.nlevels == 1:
        flags["label"] = 1
    table.to_csv(path, index=not counts_rows, index_label=table.index.name or None, na_rep="NA")
    return flags


class Inputs:
    """The temporary files of one call, which lie in `folder`."""

    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.names: dict[str, str] = {}  # of each file, for people
        self.flags: dict[str, object] = {}  # that the files need

    def add(self, data: Any, name: str, frames: bool = False) -> str:
        """With `frames`, an array of two axes is one picture and not a table."""
        if is_path(data):
            return str(os.fspath(data))
        path = self.folder / (name + (".csv" if is_table(data) and not frames else ".npy"))
        if path.suffix == ".csv":
            self.flags.update(write_table(data, path))
        else:
            array = as_array(data)
            np.save(path, array)
            if array.ndim == 3 and name != "rois":
                self.flags["axes"] = "TYX"
        self.names[str(path)] = name
        return str(path)
