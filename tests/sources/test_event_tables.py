"""Tables with a row for each event."""

import csv
import io

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as limits
from hypothesis import strategies as st

import bci_online
from bci_online.core.errors import RefusalError
from bci_online.sources.files import load_recording
from bci_online.sources.files.records import read_records
from bci_online.storage.model_file import save_model
from tests.helpers import model, recording, rows, write_xdf
from tests.processes import run
from tests.sources.helpers import edf, lab_recording, noise, texts, times

SIGNALS = {"Cz": noise(2000)[:, 0], "Pz": noise(2000)[:, 1]}


def with_table(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return load_recording(lab_recording()[0].save(tmp_path / "a.xdf"), events=tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "onset,kind\n1.5,a\n2.25,b",
        "Timestamp,kind\n501.5,a\n502.25,b",
        "time,kind\n1.5,a\n2.25,b",
        "onset,kind\n501.5,a\n502.25,b",
        "kind;Time (s)\na;1,5\nb;2,25",
        "trial,onset_ms,kind\n1,1500,a\n2,2250,b",
        "time,kind\n1500,a\n2250,b",
        "time\tkind\nms\t\n1500\ta\n2250\tb",
        "sample kind\n150 a\n225 b",
        "latency,kind\n151,a\n226,b",
        'Times of day 1\n\n# a remark\n"time","kind"\n2.25,"b"\n"time","kind"\n1.5,"a"\n,\n',
    ],
)
def test_times_in_any_usual_form(tmp_path, text):
    found = with_table(tmp_path, text)
    assert [(marker.time, marker.text, marker.fields["kind"]) for marker in found.markers] == [
        (501.5, "a", "a"),
        (502.25, "b", "b"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("when,kind\n1,a", "a column of times"),
        ("onset,kind\n9e9,a", "No event of .* lies within"),
        ("onset,kind\n1,a\nsoon,b", "line 3"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(RefusalError, match=message):
        with_table(tmp_path, text)


@limits(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.text('ab" ,\n', max_size=4), min_size=2, max_size=2), max_size=6), st.booleans())
def test_no_row_is_swallowed_and_proper_quotes_are_understood(tmp_path_factory, cells, proper):
    path, text = tmp_path_factory.getbasetemp() / "quotes.tsv", io.StringIO()
    cells = [
        [str(n), *(cell if proper else cell.replace("\n", "") for cell in row)] for n, row in enumerate(cells)
    ]
    if proper:
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cells)
    path.write_text("onset\ta\tb\n" + (text.getvalue() or "\n".join(map("\t".join, cells))))
    found = list(read_records(path, "onset", "", []).rows.values())
    assert [row[0] for row in found] == [row[0] for row in cells]
    assert not proper or found == [[cell.strip() for cell in row] for row in cells]


def test_a_table_is_inherited_and_found_beside_a_link(tmp_path):
    folder, annex = tmp_path / "sub-01" / "eeg", tmp_path / ".git" / "annex"
    for each in (folder, annex):
        each.mkdir(parents=True)
    (link := folder / "sub-01_task-a_eeg.edf").symlink_to(edf(annex / "key.edf", SIGNALS, 100))
    for task in "ab":
        (tmp_path / f"task-{task}_events.tsv").write_text(f"onset\tvalue\n1\t{task}")
    assert texts(load_recording(link)) == ["a"]
    (folder / "sub-01_task-a_events.tsv").symlink_to(annex / "missing.tsv")
    with pytest.raises(RefusalError, match="datalad get"):
        load_recording(link)


@pytest.mark.parametrize(("delay", "warned"), [(0.004, False), (0.25, True)])
def test_a_table_that_disagrees_with_the_recording(tmp_path, delay, warned):
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 20)).round(2)
    own = [(onset, 0, b"ab"[n % 5 == 0 :]) for n, onset in enumerate(onsets)]
    lines = (f"{onset + delay}\t{text.decode()}" for onset, _, text in own)
    (tmp_path / "a_events.tsv").write_text("\n".join(["onset\ttrial_type", *lines]))
    found = load_recording(edf(tmp_path / "a.edf", SIGNALS, 100, None, own))
    np.testing.assert_allclose(times(found), onsets + delay)
    assert any("disagree" in warning and "250 ms" in warning for warning in found.warnings) == warned


def test_events_on_the_command_line_and_in_python(tmp_path):
    recorded, table, path = recording(seed=1, seconds=12), tmp_path / "t.tsv", tmp_path / "a.xdf"
    save_model(model(), tmp_path / "m")
    fitted = bci_online.load_model(tmp_path / "m")
    expected = fitted.score(write_xdf(recorded, path))[::2]
    table.write_text("\n".join(["onset\tvalue", *(f"{row.time}\t{row.marker}" for row in expected)]))
    done = run("score", path, "--model", tmp_path / "m", "--events", table)
    assert [float(row["score"] or "nan") for row in rows(done.stdout)] == pytest.approx(
        [np.nan if row.score is None else row.score for row in expected], nan_ok=True
    )
    info = mne.create_info(list(recorded.layout.labels), recorded.layout.rate, "eeg")
    raw = mne.io.RawArray(recorded.samples.T * 1e-6, info, verbose="error")
    assert list(fitted.score(raw, events=table).marker) == [row.marker for row in expected]
    with pytest.raises(RefusalError, match="one table for each"):
        fitted.score([raw, raw], events=table)
