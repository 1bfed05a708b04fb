"""Names the columns of a table whose header is missing, is only numbers, or leaves some of them out."""

import re
from pathlib import Path

import numpy as np

from bci_online.sources.files.clocks import typical_step
from bci_online.sources.files.delimited import Table
from bci_online.sources.files.table_times import is_time_name, unix_ticks
from bci_online.sources.programs import BRAINFLOW, NEUROELECTRICS, UNICORN_TABLES, Columns
from bci_online.sources.text import read_text

INDEX = "Index"
_RATE_DOUBT = 0.012  # Half of the way from 250 to 256 Hz.
_MARKER_FIRST = 17  # The columns of BrainAlive, the one board whose marker comes before its time.
_CHOOSE = "If need be, choose its EEG with `channels` under [eeg]."


def complete_names(path: Path, table: Table) -> None:
    """Give a name to each column whose meaning can be told. Row numbers are called `INDEX`."""
    names = table.names
    if names[0].casefold() in ("index", "sample index", "unnamed: 0"):
        names[0] = INDEX
    if set(names) <= {"", INDEX}:
        _name_all(path, table)
    elif not names[0] and _rises(table, 0):
        names[0] = INDEX if _counts_rows(table) or any(map(is_time_name, names)) else "Time"


def _name_all(path: Path, table: Table) -> None:
    names, width = table.names, len(table.names)
    unix = [c for c in range(width) if c not in table.texts and unix_ticks(table.values[0, c])]
    # pandas puts row numbers first. A board's own first column counts packets, and soon starts again.
    indexed = names[0] == INDEX or (_counts_rows(table) and width not in BRAINFLOW and width - 1 in BRAINFLOW)
    if declared := re.search(r"number of channels\s*=\s*(\d{1,3})", table.preamble, re.IGNORECASE):
        _apply(table, Columns(range(1, 1 + int(declared[1])), "uV", unix[-1] if unix else None, None))
    elif unix == [width - 1] and (path.suffix.lower() == ".easy" or _is_easy(table)):
        _name_easy(path, table)
    elif unix[-1:] == [width - 2] and width > 3:
        _name_brainflow(table, first=int(indexed))
    elif unix == [width - 1] and width - indexed == _MARKER_FIRST and not np.median(table.values[:, -2]):
        _name_brainflow(table, first=int(indexed), time=-1)
    elif not unix and (known := _unicorn_names(table)):
        names[:] = known
    elif unix:
        names[unix[-1]] = "Timestamp"
    elif width > 2 and _counts_rows(table) and _rises(table, 1):
        names[1] = "Time"
    elif width > 1 and _rises(table, 0) and not _counts_rows(table):
        names[0] = "Time"
    if not names[0] and _counts_rows(table):
        names[0] = INDEX


def _name_brainflow(table: Table, first: int, time: int = -2) -> None:
    """Name the columns of a BrainFlow file. Boards of one width differ in rate, or in what stands still."""
    width, step = len(table.names) - first, typical_step(table.values[:, time])
    boards = BRAINFLOW.get(width, [])
    boards = [board for board in boards if abs(board.rate * step - 1) < _RATE_DOUBT] or boards
    moves = (np.diff(table.values[:2000, first:], axis=0) != 0).sum(axis=0) > 0.25 * len(table.values[:2000])
    narrowest = boards[-1].eeg.stop if boards else 0
    boards = [b for b in boards if b.eeg.stop == narrowest or moves[narrowest : b.eeg.stop].any()]
    eeg = boards[0].eeg if boards else range(1, width - 2)
    if not boards:
        table.warnings.append(f"This BrainFlow board is not known. {_CHOOSE}")
    elif moves[eeg.stop : BRAINFLOW[width][0].eeg.stop].any() or boards[-1].eeg != eeg:
        table.warnings.append(
            f"Several of BrainFlow's boards write {width} columns. This one was taken to have {len(eeg)} EEG "
            f"channels, as the {boards[0].name} has. {_CHOOSE}"
        )
    _apply(table, Columns(range(first + eeg.start, first + eeg.stop), "uV", time, -3 - time))


def _unicorn_names(table: Table) -> tuple[str, ...]:
    """Know a file of Unicorn Recorder by where it has its counter, its battery and its flag of validity."""
    for names in UNICORN_TABLES:
        if len(names) == len(table.names) and not table.texts and len(table.values) > 2:
            counter, battery, valid = (
                table.values[:, names.index(name)] for name in ("Counter", "Battery", "Validation")
            )
            is_counted = np.mean(np.diff(counter) == 1) > 0.8
            if is_counted and np.isin(valid, (0, 1)).all() and ((battery >= 0) & (battery <= 100)).all():
                return names
    return ()


def _is_easy(table: Table) -> bool:
    """Tell a Neuroelectrics file under another ending by its width and its nanovolts, which are whole."""
    return len(table.names) in NEUROELECTRICS and not (table.values[:100, :8] % 1).any()


def _name_easy(path: Path, table: Table) -> None:
    """Name the columns of a Neuroelectrics file, with the electrodes of the ``.info`` file beside it."""
    info, width = path.with_suffix(".info"), len(table.names)
    text = read_text(info, []) if info.is_file() else ""
    columns = NEUROELECTRICS.get(width, Columns(range(width - 2), "nV", -1, -2))
    electrodes = re.findall(r"(?m)^\s*Channel (\d{1,3}): *(\S+)", text)
    count = re.search(r"Number of EEG channels: *(\d{1,3})", text)
    if 0 < (n_eeg := int(count[1]) if count else len(electrodes)) <= width - 2:
        columns = columns._replace(eeg=range(n_eeg))
    _apply(table, columns)
    numbered = {int(number) - 1: name for number, name in electrodes}
    if len(electrodes) == len(columns.eeg):  # Channels that were switched off have no column.
        numbered = dict(enumerate(name for _, name in electrodes))
    table.names[: len(columns.eeg)] = [numbered.get(column, table.names[column]) for column in columns.eeg]


def _apply(table: Table, columns: Columns) -> None:
    eeg = columns.eeg
    for column in range(len(table.names)):
        table.names[column] = f"E{column - eeg.start + 1}" if column in eeg else f"Other {column + 1}"
        table.units[column] = columns.unit if column in eeg else table.units[column]
    table.names[: eeg.start] = [INDEX] * min(eeg.start, len(table.names))
    for place, name in ((columns.time, "Timestamp"), (columns.marker, "Marker")):
        if place is not None:
            table.names[place] = name


def _counts_rows(table: Table) -> bool:
    return _rises(table, 0) and len(table.values) > 2 and bool((np.diff(table.values[:, 0]) == 1).all())


def _rises(table: Table, column: int) -> bool:
    return column not in table.texts and bool((np.diff(table.values[:, column]) > 0).all())
