"""Files as other experiments write them, from the rule that a user gives to the counts and the warnings."""

import json
import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest

import bci_online
from bci_online import cli
from bci_online.core.errors import RefusalError
from bci_online.core.markers import parse_marker
from tests.helpers import recording, write_xdf
from tests.processes import run
from tests.sources.helpers import Xdf

SPELLED = recording(seconds=70, amplitude=3)
FLASHES = [(m.time, s.label, s.code) for m in SPELLED.markers if (s := parse_marker(m.text)).kind != "select"]
FLASHES = [flash for flash in FLASHES if flash[0] < SPELLED.stamps[-1] - 1]
COUNTS = (sum(label for _, label, _ in FLASHES), sum(1 - label for _, label, _ in FLASHES))
KINDS = ("nontarget", "target")


def fif(path, annotations=(), samples=SPELLED.samples, **triggers):
    layout = SPELLED.layout
    channels = np.zeros((len(triggers), len(samples)))
    for channel, codes in zip(channels, triggers.values(), strict=True):
        for (time, *_), code in zip(FLASHES, codes, strict=True):
            channel[round(time * layout.rate) + np.arange(5)] = code
    types = ["eeg"] * len(layout.labels) + ["stim"] * len(triggers)
    info = mne.create_info([*layout.labels, *triggers], layout.rate, types)
    raw = mne.io.RawArray(np.r_[samples.T * 1e-6, channels], info, verbose="error")
    raw.set_annotations(mne.Annotations([t for t, _ in annotations], 0, [text for _, text in annotations]))
    raw.save(path := path / "a_raw.fif", overwrite=True, verbose="error")
    return path


def xdf(path, labels, form, row, kind="Markers"):
    file, layout = Xdf(), SPELLED.layout
    eeg = file.stream("Amp", "EEG", len(layout.labels), layout.rate, "float32", labels=layout.labels)
    file.samples(eeg, SPELLED.stamps, SPELLED.samples)
    rows = [row(n, label, code) for n, (_, label, code) in enumerate(FLASHES)]
    rows = [[cell.encode() for cell in each] for each in rows] if form == "string" else rows
    file.samples(
        file.stream("Task", kind, len(labels), 0, form, labels=labels), [f[0] for f in FLASHES], rows
    )
    return file.save(path / "a.xdf")


def warned(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        answer = call(*arguments, **keywords)
    return answer, " ".join(str(each.message) for each in caught if each.category is bci_online.BciWarning)


def counts(path, **rules):
    model, said = warned(bci_online.calibrate, path, **rules)
    return (model.quality.targets, model.quality.nontargets), said


def test_an_event_that_is_an_annotation_and_a_code_counts_once(tmp_path):
    named = [(time, ("NonTarget", "Target")[label]) for time, label, _ in FLASHES]
    path = fif(tmp_path, named, STI=[label + 1 for _, label, _ in FLASHES])
    assert counts(path, target=2, nontarget=1) == (COUNTS, "")


def test_a_table_that_disagrees_with_the_trigger_channel(tmp_path):
    path, table = fif(tmp_path, STI=[label + 1 for _, label, _ in FLASHES]), tmp_path / "events.tsv"
    table.write_text("onset\ttrial_type\n" + "".join(f"{t + 0.2}\t{KINDS[y]}\n" for t, y, _ in FLASHES))
    assert "disagree on when things happened" in counts(path, events=table)[1]


def test_onsets_and_ends(tmp_path):
    both = [
        (t + lag, f"{KINDS[y]}/{word}") for t, y, _ in FLASHES for lag, word in ((0, "on"), (0.08, "off"))
    ]
    path = fif(tmp_path, both)
    assert counts(path, target="target/on", nontarget="nontarget/on") == (COUNTS, "")
    assert "count twice" in (said := counts(path)[1])
    assert "--target target/on --nontarget nontarget/on" in said


SENDERS = {
    "columns": (["State", "Item", "IsTarget"], "float32", lambda n, y, code: [0, code, y]),
    "json": (["label", "data"], "string", lambda n, y, c: ["go", json.dumps({"Item": c, "IsTarget": y})]),
}


@pytest.mark.parametrize("sender", SENDERS)
def test_the_class_and_the_code_in_fields_which_the_model_remembers(tmp_path, sender):
    path = xdf(tmp_path, *SENDERS[sender])
    model, said = warned(bci_online.calibrate, path, target="IsTarget=1", nontarget="IsTarget=0", code="Item")
    assert ((model.quality.targets, model.quality.nontargets), said) == (COUNTS, "")
    model.save(tmp_path / "m")
    chosen, said = warned(bci_online.load_model(tmp_path / "m").select, path, grid="6x6")
    plain, _ = warned(model.select, write_xdf(SPELLED, tmp_path / "plain.xdf"), grid="6x6")
    assert len(chosen) > 1
    assert [each.item for each in chosen] == [each.item for each in plain][: len(chosen)]
    assert "pause(s) were taken to part them" in said


@pytest.mark.parametrize("first_item", [3, None])
def test_two_trigger_channels_and_only_pauses_between_the_letters(tmp_path, first_item):
    path = fif(tmp_path, Class=[y + 1 for _, y, _ in FLASHES], Flash=[code + 2 for *_, code in FLASHES])
    config = {"markers": {"first_item": first_item}}
    model, _ = warned(
        bci_online.calibrate, path, target="Class=2", nontarget="Class=1", code="Flash", config=config
    )
    chosen, said = warned(model.select, path, grid="6x6")
    assert ("3 was taken as code 1" in said) == (first_item is None)
    if first_item is None:
        with pytest.raises(bci_online.RefusalError, match="do not fit a 5x6 grid"):
            warned(model.select, path, grid="5x6")
    assert len(chosen) == sum(marker.text.startswith("select") for marker in SPELLED.markers)
    assert chosen[0].item == chosen[0].truth


def test_numbered_markers_and_mne_lsls_annotations(tmp_path):
    path = xdf(tmp_path, ["m"], "string", lambda n, y, _: [f"{('standard', 'target')[y]}_{n}"])
    assert counts(path, target="target_*", nontarget="standard_*") == (COUNTS, "")
    path = xdf(tmp_path, KINDS, "double64", lambda n, y, _: [y - 1, -y], "annotations")
    assert counts(path) == (COUNTS, "")


def test_a_sensor_that_leaks_into_every_channel_is_named_in_calibration_and_in_scoring(tmp_path):
    quiet, rate = recording(seconds=70, amplitude=0).samples, SPELLED.layout.rate
    leaking, named = quiet.copy(), [(time, KINDS[label]) for time, label, _ in FLASHES]
    for time, label, _ in FLASHES:
        leaking[round(time * rate) : round((time + 0.07) * rate)] += 30 * label
    model, said = warned(bci_online.calibrate, path := fif(tmp_path, named, leaking))
    assert "too early for a brain. A light sensor" in said
    assert "already differ" in warned(model.score, path)[1]
    assert "may detect an artefact" in warned(model.score, fif(tmp_path, named, quiet))[1]


def test_a_flat_electrode_is_named_when_selections_learn(tmp_path):
    model, flat = bci_online.calibrate(write_xdf(SPELLED, tmp_path / "a.xdf")), SPELLED.samples.copy()
    flat[len(flat) // 2 :, 2] = 0
    path = write_xdf(replace(SPELLED, samples=flat), tmp_path / "b.xdf")
    assert (
        f"flat or railed: {SPELLED.layout.labels[2]}" in warned(model.select, path, grid="6x6", learn=True)[1]
    )


def test_a_model_with_thousands_of_rules_loads(tmp_path):
    config = {"markers": {"map": {f"picture {n}": "flash" for n in range(2000)}, "target": "odd"}}
    warned(bci_online.calibrate, write_xdf(SPELLED, tmp_path / "a.xdf"), config=config)[0].save(
        tmp_path / "m"
    )
    assert bci_online.load_model(tmp_path / "m").quality.targets >= COUNTS[0]


def test_inspect_shows_the_fields_and_proposes_a_rule(tmp_path):
    shown = run("inspect", xdf(tmp_path, *SENDERS["json"])).stdout
    assert f"IsTarget: '0' ({COUNTS[1]}), '1' ({COUNTS[0]})" in shown
    assert "Proposal: --target IsTarget=1 --nontarget IsTarget=0 --code Item\n" in shown


@pytest.mark.parametrize(
    ("command", "said"), [("calibrate", "--channels"), ("replay", "`channels` under [eeg] in a config")]
)
def test_a_refusal_names_no_flag_that_the_command_lacks(monkeypatch, command, said):
    def refuse(_):
        raise RefusalError("Give --channels, or run `serve --eeg X`.")

    monkeypatch.setattr(cli, "_run", refuse)
    monkeypatch.setattr(cli.logging, "basicConfig", lambda **_: None)
    monkeypatch.setattr("sys.argv", ["bci-online", command])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    assert stop.value.code == f"Error: Give {said}, or run `serve --eeg X`."
