import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.errors import RefusalError
from bci_online.core.settings import EegSettings
from bci_online.sources.channels import check_rate, describe_columns, make_layout, microvolts_in


def layout(labels=(), types=(), units=(), n=None, rate=250, name="Amp", **settings):
    return make_layout(name, rate, n or len(labels), labels, types, units, EegSettings(**settings))


@pytest.mark.parametrize(
    ("labels", "types", "eeg", "trigger"),
    [
        ("TP9,AF7,AF8,TP10,Right AUX", "EEG " * 5, (0, 1, 2, 3), None),
        ("Fz,Cz,AUX_1,ACC_X,ACC_Y,ACC_Z,Markers", "EEG EEG AUX ACC ACC ACC Marker", (0, 1), 6),
        ("Fz,Cz,AUX1,x_dir,triggerStream", "", (0, 1), 4),
        ("Timestamp,Counter,Interpolate,AF3,F7,HardwareMarker,Markers", "EEG " * 7, (3, 4), 5),
        ("Trig1,A1,A2,EX1,AUX1", "Trigger EEG EEG EXG AUX", (1, 2), 0),
        ("Cz,VEOG,ECG,STI001,STI101", "eeg eeg eeg stim stim", (0,), 4),
        ("a,b,c", "signal signal accelerometer", (0, 1), None),
        ("EXG1,EXG2", "", (0, 1), None),
    ],
    ids=["muse", "liveamp", "liveamp untyped", "emotiv", "biosemi", "neuromag", "odd types", "only exg"],
)
def test_the_eeg_and_the_trigger_are_found(labels, types, eeg, trigger):
    found = layout(labels.split(","), types.split())
    assert (found.eeg, found.trigger) == (eeg, trigger)


def test_no_electrode_of_a_standard_cap_is_taken_for_something_else():
    import mne

    names = mne.channels.make_standard_montage("biosemi256").ch_names[:150]
    names += mne.channels.make_standard_montage("easycap-M1").ch_names
    assert len(layout(names).eeg) == len(names)


def test_a_unicorn_is_known_by_its_shape():
    assert layout(n=17, name="UN-2021.05.36").eeg_labels == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    assert layout(n=17).eeg_labels == tuple(f"E{n}" for n in range(1, 9))
    assert len(layout(n=17, rate=500).eeg) == 17


def test_blank_and_repeated_labels_get_names():
    assert layout(["Cz", " ", "Cz", "E2"], n=5).labels == ("Cz", "E2-2", "Cz-2", "E2", "E5")


@pytest.mark.parametrize(
    ("spellings", "microvolts"),
    [
        (["uV", "\u00b5V", "\u03bcV", "microvolts", "Micro-Volt", "muV", "-6"], 1),
        (["V", "volts", "0"], 1e6),
        (["mV", "millivolts"], 1e3),
        (["", "n/a", "counts", "kV"], None),
    ],
)
def test_units(spellings, microvolts):
    assert {microvolts_in(unit) for unit in spellings} == {microvolts}


def test_the_user_overrides_everything():
    found = make_layout(
        "Amp",
        250,
        4,
        ["a", "b", "c", "Status"],
        [],
        ["V"] * 4,
        EegSettings(labels=["Fz", "Cz"], channels=["eeg cz", 1], units="mV", rate=256, trigger="c"),
    )
    assert (found.eeg_labels, found.trigger, found.rate, found.microvolts[0]) == (("Cz", "Fz"), 2, 256, 1e3)
    assert layout(["Cz", "Status"], trigger="none").trigger is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 513}, "513 channels"),
        ({"n": 273}, "273 EEG channels"),
        ({"labels": ["Status"]}, "no EEG channel"),
        ({"n": 2, "channels": ["Pz"]}, "no channel Pz; it has E1, E2"),
        ({"n": 2, "channels": [1], "trigger": "E1"}, "both EEG and the trigger"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(RefusalError, match=message):
        layout(**arguments)


@pytest.mark.parametrize(("rate", "message"), [(10, "10 Hz"), (4096, "4096 Hz"), (0, "no sampling rate")])
def test_the_rate_is_checked_apart(rate, message):
    found = layout(n=2, rate=rate)
    with pytest.raises(RefusalError, match=message):
        check_rate(found)


@given(st.lists(st.sampled_from(["", "Cz", "E1", "Status", "AUX", "Cz-2"]) | st.text(max_size=5), max_size=8))
def test_any_labels_become_distinct_and_survive_being_described(labels):
    first = layout(["Pz", *labels], units=["V", "", "uV"])
    assert len(set(first.labels)) == len(labels) + 1
    assert layout(*zip(*describe_columns(first), strict=True)) == first
