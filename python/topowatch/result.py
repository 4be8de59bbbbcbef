"""What the program found."""
from __future__ import annotations

import base64
import html
import importlib.util
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .program import TopowatchError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

COLUMNS = ["source", "roi", "shape", "frame", "label", "significant", "p_value", "probability"]
MOST_PLOTTED_SERIES = 6


class Change:
    """One record. Each of its fields is an attribute, and `record` holds them as they came."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.record = record
        self.frame: int = record["frame"]
        self.interval: tuple[int, int] = (record["interval"][0], record["interval"][1])
        self.summary: str = record["summary"]
        self.significant: bool = record.get("significant", True)

    def __getattr__(self, name: str) -> Any:
        try:
            return self.__dict__["record"][name]
        except KeyError:
            raise AttributeError(f"this record has no field {name!r}") from None

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.record})

    def __repr__(self) -> str:
        return f"<{self.summary}>"

    @property
    def posterior(self) -> NDArray[np.float64]:
        """Entry k is the probability that frame k is the first changed one."""
        pairs = np.array(self.record["posterior"], dtype=float).reshape(-1, 2)
        given = self.record.get("input", {})
        length = given.get("rows", 0) + given.get("rows_left_out", 0)
        mass = np.zeros(max(length, int(pairs[:, 0].max(initial=0)) + 1))
        mass[pairs[:, 0].astype(int)] = pairs[:, 1]
        return mass

    @property
    def feature_names(self) -> list[str]:
        """In the order of the input's columns."""
        features = sorted(self.record["features"], key=lambda feature: int(feature["column"]))
        return [feature["feature"] for feature in features]

    @property
    def beta_draws(self) -> NDArray[np.float64]:
        """A row for each draw, the chains in turn, and a column for each of `feature_names`."""
        if "beta_draws" not in self.record:
            raise AttributeError("beta_draws")
        columns = np.argsort([feature["column"] for feature in self.record["features"]])
        draws: NDArray[np.float64] = np.array(self.record["beta_draws"], dtype=float)[:, columns]
        return draws


@dataclass(frozen=True, repr=False)
class Result:
    candidates: list[Change]  # also those without evidence, such as the best split of noise
    errors: dict[str, str]  # by source, of the inputs of `each` that failed
    messages: list[str]  # how the input was read, and what to beware of

    @property
    def changes(self) -> list[Change]:
        """Those for which there is evidence, in order."""
        return [change for change in self.candidates if change.significant]

    @property
    def warnings(self) -> list[str]:
        records = [change.record for change in self.candidates]
        of_inputs = [text for one in records for text in one.get("input", {}).get("warnings", [])]
        of_changes = [text for one in self.changes for text in one.record.get("warnings", [])]
        return list(dict.fromkeys(of_inputs + of_changes))

    @property
    def posterior(self) -> NDArray[np.float64]:
        """That of the one change that was sought."""
        return self._only().posterior

    @property
    def beta_draws(self) -> NDArray[np.float64]:
        """Those of the one change that was sought."""
        return self._only().beta_draws

    def to_dataframe(self) -> DataFrame:
        """A row for each candidate, and one for each input that failed."""
        import pandas

        rows = [
            {key: change.record.get(key) for key in COLUMNS}
            | {"significant": change.significant, "interval_first": change.interval[0]}
            | {"interval_last": change.interval[1], "summary": change.summary}
            for change in self.candidates
        ]
        rows += [{"source": source, "error": error} for source, error in self.errors.items()]
        columns = [*COLUMNS, "interval_first", "interval_last", "summary", "error"]
        return pandas.DataFrame(rows, columns=columns)

    def plot(self) -> Figure:
        """The feature that tells most of each change, above the posteriors."""
        from .figure import draw

        return draw((self.changes or self.candidates)[:MOST_PLOTTED_SERIES])

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        page = "".join(f"<p>{html.escape(line)}</p>" for line in self._lines())
        if not self.changes or importlib.util.find_spec("matplotlib") is None:
            return page
        picture = io.BytesIO()
        self.plot().savefig(picture, format="png")
        encoded = base64.b64encode(picture.getvalue()).decode()
        return f'{page}<img alt="The changes" src="data:image/png;base64,{encoded}">'

    def _lines(self) -> list[str]:
        several = len({change.source for change in self.candidates}) + len(self.errors) > 1
        lines = [
            (f"{change.source}: " if several else "")
            + (f"ROI {change.roi}: " if "roi" in change.record else "")
            + change.summary
            for change in self.candidates
        ]
        return [*lines, *self.errors.values()] or ["No evidence of any change."]

    def _only(self) -> Change:
        if len(self.candidates) != 1:
            raise TopowatchError(
                f"this result has {len(self.candidates)} candidates; ask one, as in changes[0]"
            )
        return self.candidates[0]
