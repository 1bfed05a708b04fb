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
from bci_online.pipeline.cautions import labelled_auc

ResultRow = namedtuple("ResultRow", FIELDS)  # type: ignore[misc]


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
    number is NaN.

    Attributes
    ----------
    labels : ndarray, shape (n_stimuli,)
        1 for a target, 0 for a non-target, and -1 where the marker does not say.
    auc : float or None
        The AUC of the stimuli that have a label and a score. None unless both classes are among them.
    columns, warnings : tuple of str
        The fields of a row, and the warnings that were given.

    Examples
    --------
    >>> results = model.score(raw)
    >>> results[0].probability, results.score[results.labels == 1].mean()
    >>> results.to_data_frame()
    """

    def __init__(self, results: Sequence[Result], warnings: Iterable[str]) -> None:
        super().__init__((ResultRow(*result[: len(FIELDS)]) for result in results), FIELDS, warnings)
        self.labels = np.array([-1 if r.stimulus.label is None else r.stimulus.label for r in results])
        self.auc = labelled_auc(results)

    def __repr__(self) -> str:
        statuses = ", ".join(f"{n} {status}" for status, n in Counter(self.status).most_common())
        return f"{len(self)} results: {statuses}." + ("" if self.auc is None else f" AUC {self.auc:.3f}.")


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


def written(text: str, path: FileName | None) -> str:
    """Return `text`, after writing it to `path` if there is one."""
    if path is not None:
        check_output(file := as_path(path, "path"))
        write_output(text, file)
    return text
