"""Results as lists of rows, which also give their columns and go into pandas."""

from collections import Counter, namedtuple
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bci_online.api.output import check_output, write_output
from bci_online.api.settings import FileName, as_path
from bci_online.core.csv_text import to_csv
from bci_online.core.errors import RefusalError
from bci_online.core.results import FIELDS, Result
from bci_online.engine import ranker
from bci_online.pipeline.cautions import labelled_auc
from bci_online.pipeline.ranking import Assessed

ResultRow = namedtuple("ResultRow", FIELDS)  # type: ignore[misc]
JoinedRow = namedtuple("JoinedRow", (*FIELDS, "recording"))  # type: ignore[misc]


class Table(list[Any]):
    """A list of rows whose fields are `columns`. Each column is also an attribute, as an array."""

    def __init__(self, rows: Iterable[Any], columns: Sequence[str], warnings: Iterable[str]) -> None:
        super().__init__(rows)
        self.columns, self.warnings = tuple(columns), tuple(dict.fromkeys(warnings))

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in vars(self).get("columns", ()):
            raise AttributeError(f"{type(self).__name__} has no attribute or column {name!r}")
        values = [getattr(row, name) for row in self]
        kinds = set(map(type, values))
        if any(issubclass(kind, float) for kind in kinds):
            return np.array(values, float)
        return np.array(values, None if kinds in ({int}, {bool}) else object)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def to_csv(self, path: FileName | None = None) -> str:
        """Return the CSV that the command writes, and write it to `path` if there is one."""
        return written(to_csv(self.columns, self._cells()), path)

    def to_data_frame(self) -> Any:
        """Return a pandas ``DataFrame`` with the columns of the CSV."""
        try:
            import pandas
        except ImportError:
            raise RefusalError("A data frame needs pandas. Install it: pip install pandas.") from None
        return pandas.DataFrame(self._cells(), columns=list(self.columns))

    def _cells(self) -> list[list[Any]]:
        return [[getattr(row, name) for name in self.columns] for row in self]


class Results(Table):
    """What `Model.score` returns: a list with a row for each stimulus, in order of onset.

    A row is a named tuple with the fields of the command's CSV, such as ``time``, ``marker``, ``status``,
    ``score`` and ``probability``. The same names on the list give arrays, (n_stimuli,), in which a missing
    number is NaN, and a stimulus without a score is not ``detected``.

    Attributes
    ----------
    labels : ndarray, shape (n_stimuli,)
        1 for a target, 0 for a non-target, and -1 where the marker does not say.
    auc : float or None
        The AUC of the stimuli that have a label and a score. None unless both classes are among them.
    hit_rate, false_alarm_rate : float or None
        With `false_alarms`: the shares of the scored targets and non-targets that were detected.
    columns, warnings : tuple of str
        The columns of the CSV, and the warnings that were given.

    Examples
    --------
    >>> results = model.score(raw)
    >>> results[0].probability, results.score[results.labels == 1].mean()
    >>> results.to_data_frame()
    """

    def __init__(
        self,
        results: Sequence[Result],
        warnings: Iterable[str],
        decided: bool = False,
        origins: Sequence[str] = (),
    ) -> None:
        columns = [name for name in FIELDS if decided or name != "detected"]
        rows: list[Any] = [ResultRow(**result.public()) for result in results]
        if origins:
            rows = [JoinedRow._make((*row, origin)) for row, origin in zip(rows, origins, strict=True)]
        super().__init__(rows, columns + ["recording"] * bool(origins), warnings)
        self.labels = np.array([-1 if r.stimulus.label is None else r.stimulus.label for r in results])
        self.auc = labelled_auc(results)
        self.false_alarm_rate, self.hit_rate = (_detected_share(results, label) for label in (0, 1))

    @property
    def detected(self) -> np.ndarray:
        """Each stimulus's decision, or all None without `false_alarms`."""
        return np.array([row.detected for row in self], bool if "detected" in self.columns else object)

    def __repr__(self) -> str:
        statuses = ", ".join(f"{n} {status}" for status, n in Counter(self.status).most_common())
        shares = {"targets": self.hit_rate, "non-targets": self.false_alarm_rate}
        detected = " and ".join(f"{n:.1%} of {name}" for name, n in shares.items() if n is not None)
        parts = [f"{len(self)} results: {statuses}.", "" if self.auc is None else f"AUC {self.auc:.3f}."]
        return " ".join(filter(None, [*parts, detected and f"Detected {detected}."]))


class Selections(Table):
    """What `Model.select` returns: a list with a row for each selection.

    A row has the fields of the command's CSV: ``selection``, ``item``, ``confidence``, ``flashes`` and
    ``decided``, and with keys also ``key`` and ``text``. The same names on the list give arrays,
    (n_selections,).

    Attributes
    ----------
    summary : named tuple
        Figures over all selections, such as ``accuracy``, ``mean_flashes`` and ``bits_per_minute``.
    model : Model
        The model at the end. It is a new one if it has learned.
    columns, warnings : tuple of str
        The fields of a row, and the warnings that were given.

    Examples
    --------
    >>> selections = model.select(raw, grid="6x6")
    >>> selections.item, selections.summary.accuracy
    """

    def __init__(
        self, rows: Iterable[Any], columns: Sequence[str], warnings: Iterable[str], summary: Any, model: Any
    ) -> None:
        super().__init__(rows, columns, warnings)
        self.summary, self.model = summary, model


def _detected_share(results: Sequence[Result], label: int) -> float | None:
    decisions = [r.detected for r in results if r.detected is not None and r.stimulus.label == label]
    return sum(decisions) / len(decisions) if decisions else None


class Ranking(Table):
    """What `Model.rank` returns: a list with a row for each picture, the likeliest target first.

    A row has the fields of the command's CSV: ``item``, ``probability`` and ``flashes``. The same names on
    the list give arrays, (n_items,).

    Attributes
    ----------
    summary : named tuple
        Has the expected number of ``targets`` with its ``targets_interval``, how many are ``found`` with a
        probability of at least 0.9, and the expected number that are ``not_found``.
    columns, warnings : tuple of str
        The fields of a row, and the warnings that were given.

    Examples
    --------
    >>> ranking = model.rank(raw)
    >>> ranking.item[:10], ranking.summary.not_found
    """

    def __init__(self, assessed: Assessed, warnings: Iterable[str]) -> None:
        super().__init__(ranker.rows(assessed.standing), ranker.COLUMNS, warnings)
        self.summary = assessed.summary

    def __repr__(self) -> str:
        summary = self.summary
        low, high = summary.targets_interval
        return (
            f"{summary.items} pictures in {summary.flashes} flashes. About {summary.targets:.0f} are targets "
            f"({low:.0f} to {high:.0f}): {summary.found} found, and about {summary.not_found:.0f} not yet."
        )


def written(text: str, path: FileName | None) -> str:
    """Return `text`, after writing it to `path` if there is one."""
    if path is not None:
        check_output(file := as_path(path, "path"))
        write_output(text, file)
    return text
