"""Files in the layouts of common programs open with no settings."""

import numpy as np
import pytest

from bci_online.cli.inspect import inspect
from bci_online.core.errors import RefusalError
from bci_online.core.settings import EegSettings
from bci_online.sources.channels import check_rate, make_layout
from bci_online.sources.files import load_recording
from bci_online.sources.programs import suggest_preset
from tests.sources.helpers import brainvision, cut, edf, noise, settings, texts, times

N = 1024
VALUES = noise(N, 8).round()
EVENTS = {256: 2, 512: 1}
CODES = np.array([EVENTS.get(row, 0) for row in range(N)])


def table(header, cells, delimiter=","):
    lines = (delimiter.join(map(str, cells(row))) for row in range(N))
    return "\n".join([header, *lines] if header else lines) + "\n"


def date(row, rate=256):
    return np.datetime_as_string(
        np.datetime64("2024-01-01T23:59:58") + round(row * 1000 / rate) * np.timedelta64(1, "ms")
    ).replace("T", " ")


def mind_monitor(rate=256):
    names = (
        "TimeStamp,Delta_TP9,Gamma_AF8,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Mellow,Gyro_X,HeadBandOn"
    )
    lines = [f"{names},HSI_TP9,Battery,Elements", f"{date(0)}{',' * 13}/muse/event/connected Muse-1"]
    for row in range(N):
        lines.append(
            ",".join(
                map(
                    str,
                    [date(row, rate), *VALUES[row, 4:6], *VALUES[row, :4], 810, *VALUES[row, 6:], 1, 1, 80],
                )
            )
        )
        lines += [f"{date(row, rate)}{',' * 13}/Marker/{EVENTS[row]}"] if row in EVENTS else []
    return "\n".join(lines)


def openvibe(row):
    events = [f"33025:{EVENTS[row]}", f"{row / 256}:{row / 256}", "0:0"] if row in EVENTS else [""] * 3
    return [row / 256, row // 32, *VALUES[row, :4], *events]


def emotiv(row):
    marker = [row // 256, 1, EVENTS[row]] if row in EVENTS else [""] * 3
    slow = [0.5, "blink", 1.5] if row % 8 == 0 else [""] * 3
    return [
        1.7e9 + row / 256,
        1.7e9 + row / 256,
        row % 256,
        0,
        *VALUES[row, :4],
        500,
        4,
        *marker,
        0,
        4,
        *slow,
    ]


def brainflow(row):
    return [row % 256, *VALUES[row], *[0.0] * 13, 1.7e9 + row / 256, CODES[row]]


def easy(row):
    return [
        *(1000 * VALUES[row]).astype(int),
        12,
        -9800,
        40,
        CODES[row],
        1700000000000 + round(row * 1000 / 256),
    ]


def dsi(row):
    return [
        f"{row / 256:.4f}",
        *VALUES[row, :2],
        VALUES[row, 6],
        *VALUES[row, 2:4],
        VALUES[row, 7],
        CODES[row],
        0,
        0,
        row % 256,
        0,
        "",
    ]


def plain(row):
    return [row / 256, *VALUES[row, :4], CODES[row]]


EMOTIV = (
    "title:a, start timestamp:1700000000.0, headset type:EPOCX, sampling rate:eeg_256;mot_32, samples:1024\n"
    "Timestamp,OriginalTimestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.F7,EEG.F3,EEG.FC5,EEG.RawCq,"
    "EEG.Battery,MarkerIndex,MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.AF3,MOT.Q0,FE.EyeAction,POW.AF3.Theta"
)
DSI = (
    "# Mains_Frequency_(Hz) =,60\n# Sample_Frequency_(Hz) =,256\n# Sensor_Data_Units =,uV\n"
    "Time,P3,C3,CM,F3,Fz,X1:LEOG,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Event,Comments"
)
NUMBERS = ",".join(map(str, range(24)))
NAMES = "Fz,Cz,Pz,Oz"
# The content, and the name of the first channel with the number of channels.
FILES = {
    "mind monitor.csv": (mind_monitor(), "RAW_TP9", 4),
    "openvibe.csv": (
        table(f"Time:256Hz,Epoch,{NAMES},Event Id,Event Date,Event Duration", openvibe),
        "Fz",
        4,
    ),
    "emotiv.csv": (table(EMOTIV, emotiv), "EEG.AF3", 4),
    "neuroelectrics.easy": (table("", easy, "\t"), "E1", 8),
    "pandas.csv": (table(NUMBERS, brainflow), "E1", 8),
    "pandas with its index.csv": (table(f",{NUMBERS}", lambda row: [row, *brainflow(row)]), "E1", 8),
    "wearable sensing.csv": (table(DSI, dsi), "P3", 4),
    "commented header.csv": (table(f"# Person 1\n# time,{NAMES},marker", plain), "Fz", 4),
    "commented, with spaces.txt": (table("% time Fz Cz Pz Oz marker", plain, " "), "Fz", 4),
    "rate in a comment.csv": (table(f"# fs = 256 Hz\n{NAMES},marker", lambda row: plain(row)[1:]), "Fz", 4),
    "unnamed times.csv": (table(f",{NAMES},marker", plain), "Fz", 4),
    "short header.csv": (table(f"{NAMES},marker", plain), "Fz", 4),
    "row names of R.csv": (table(f"time,{NAMES},marker", lambda row: [f'"{row + 1}"', *plain(row)]), "Fz", 4),
    "times of day.csv": (table(f"Time,{NAMES},marker", lambda r: [date(r)[11:], *plain(r)[1:]]), "Fz", 4),
    "local dates.csv": (
        table(f"Time,{NAMES},marker", lambda r: [f"01/02/2024 {date(r)[11:]}", *plain(r)[1:]]),
        "Fz",
        4,
    ),
    "second marker column.csv": (
        table(f"time,{NAMES},Marker0,Marker1", lambda r: [*plain(r)[:-1], 0, CODES[r]]),
        "Fz",
        4,
    ),
}


def assert_is_the_recording(recording, first, n_eeg):
    layout = recording.layout
    assert (layout.rate, layout.eeg_labels[0], len(layout.eeg), recording.warnings) == (256, first, n_eeg, ())
    microvolts = recording.samples[:, layout.eeg] * (layout.microvolts[layout.eeg[0]] or 1)
    np.testing.assert_allclose(microvolts, VALUES[:, :n_eeg], atol=1e-3)
    found = cut(recording, markers={"target": [2, "/Marker/2"], "nontarget": [1, "/Marker/1"]})
    assert [(round(r.time, 2), r.stimulus.label, r.status) for r in found] == [(1, 1, "ok"), (2, 0, "ok")]


@pytest.mark.parametrize("name", FILES)
def test_a_table(tmp_path, name):
    content, first, n_eeg = FILES[name]
    (tmp_path / name).write_text(content)
    assert_is_the_recording(load_recording(tmp_path / name), first, n_eeg)


@pytest.mark.parametrize("unit", ["uV", "mV"])
def test_emotivs_edf(tmp_path, unit):
    signals = {"TIME_STAMP_s": np.arange(N) // 256, "COUNTER": np.arange(N) % 256, "INTERPOLATED": 0 * CODES}
    signals |= dict(zip(["AF3", "F7", "F3", "FC5", "HighBitFlex", "RAW_CQ"], VALUES.T, strict=False))
    signals |= {
        "MarkerIndex": np.cumsum(CODES > 0) * (CODES > 0),
        "MARKER_HARDWARE": 0 * CODES,
        "MarkerValueInt": CODES,
    }
    path = edf(tmp_path / "a.edf", signals, 256, unit=unit)
    if unit == "uV":  # The unit in a headset's preset is for its stream, and does a file no harm.
        assert_is_the_recording(load_recording(path, settings(eeg={"units": "uV"})), "AF3", 4)
    assert times(load_recording(path)).tolist() == [1, 2]


def test_neuroelectrics_names_its_electrodes_in_the_info_file(tmp_path):
    (tmp_path / "a.easy").write_text(FILES["neuroelectrics.easy"][0])
    montage = "".join(f"\tChannel {n + 1}: P{n + 1}\n" for n in range(8))
    (tmp_path / "a.info").write_text(f"EEG Settings\nNumber of EEG channels: 8\nEEG montage:\n{montage}")
    assert_is_the_recording(load_recording(tmp_path / "a.easy"), "P1", 8)


def test_openvibes_codes_have_their_own_times(tmp_path):
    (tmp_path / "a.csv").write_text(FILES["openvibe.csv"][0].replace("1.0:1.0", "1.0:1.002"))
    recording = load_recording(tmp_path / "a.csv")
    assert (texts(recording), times(recording).tolist()) == (["33025", "2", "33025", "1"], [1, 1.002, 2, 2])


@pytest.mark.parametrize("time", ["1.0", ""])
def test_a_code_in_a_row_of_its_own(tmp_path, time):
    content = table(f"time,{NAMES},marker", lambda row: [*plain(row)[:-1], CODES[row] % 2])
    (tmp_path / "a.csv").write_text(content.replace("\n1.0,", f"\n{time},,,,,2\n1.0,"))
    assert_is_the_recording(load_recording(tmp_path / "a.csv"), "Fz", 4)


def test_a_row_a_second_is_too_slow_and_the_remedy_is_the_programs(tmp_path):
    (tmp_path / "a.csv").write_text(mind_monitor(rate=1))
    with pytest.raises(RefusalError, match=r"runs at 1 Hz, which is too slow.*Recording Interval"):
        check_rate(load_recording(tmp_path / "a.csv").layout)


@pytest.mark.parametrize(
    ("cell", "markers"),
    [
        ("1;7", ["1", "7"]),
        ('"1,7"', ["1", "7"]),
        ("select|target/3", ["select", "target/3"]),
        ("a;b", ["a;b"]),
    ],
)
def test_several_codes_in_a_cell(tmp_path, cell, markers):
    (tmp_path / "a.csv").write_text(table("time,Cz,event", lambda r: [r / 256, r % 7, cell * (r == 300)]))
    assert texts(load_recording(tmp_path / "a.csv")) == markers


def test_a_header_that_stops_early_is_used_as_far_as_it_goes(tmp_path):
    (tmp_path / "a.csv").write_text(table("time,Fz", lambda row: plain(row)[:-1]))
    recording = load_recording(tmp_path / "a.csv")
    assert (recording.layout.labels, "only 2 of 5" in recording.warnings[0]) == (
        ("Fz", "E2", "E3", "E4"),
        True,
    )


def test_a_cell_that_is_no_date_is_named(tmp_path):
    (tmp_path / "a.csv").write_text(FILES["times of day.csv"][0] + "Total,1,2,3,4,0\n")
    with pytest.raises(RefusalError, match="'Total' in the column Time"):
        load_recording(tmp_path / "a.csv")


def test_a_transposed_table_is_told_so(tmp_path):
    np.savetxt(tmp_path / "a.csv", VALUES.T, "%g", ",")
    with pytest.raises(RefusalError, match="transposed"):
        load_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("given", ["new.vhdr", "new.eeg"])
def test_renamed_brainvision_files(tmp_path, given):
    markers = [("Stimulus", str(code), row, 1) for row, code in EVENTS.items()]
    brainvision(tmp_path / "new.vhdr", VALUES, 256, markers, named="old")
    recording = load_recording(tmp_path / given)
    np.testing.assert_allclose(recording.samples, VALUES, atol=1e-4)
    assert (times(recording).tolist(), "names old.eeg" in recording.warnings[0]) == ([1, 2], True)
    (tmp_path / "new.eeg").unlink()
    with pytest.raises(RefusalError, match=r"Put its data file there, as new\.eeg"):
        load_recording(tmp_path / "new.vhdr")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_text_in_any_format_and_either_encoding(tmp_path, encoding):
    word = "h\u00e4ufig \u20ac"
    (tmp_path / "a.csv").write_text(
        table("time,Cz,marker", lambda r: [r / 256, r % 7, word * (r == 9)]), encoding
    )
    edf(tmp_path / "b.edf", {"Cz": VALUES[:, 0]}, 256, None, [(1, 0, word.encode(encoding))])
    brainvision(tmp_path / "c.vhdr", VALUES, 256, [("Comment", word, 9, 1)], encoding=encoding)
    edf(tmp_path / "d.edf", {"Cz": VALUES[:, 0]}, 256)
    (tmp_path / "d_events.tsv").write_text(f"onset\ttrial_type\n1\t{word}\n", encoding)
    for name in ("a.csv", "b.edf", "c.vhdr", "d.edf"):
        assert texts(load_recording(tmp_path / name))[0].removeprefix("Comment/") == word
    assert ("Windows-1252" in "".join(load_recording(tmp_path / "a.csv").warnings)) == (encoding == "cp1252")


EPOC = "Timestamp Counter Interpolate AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


@pytest.mark.parametrize(
    ("name", "labels", "preset"),
    [
        ("Muse", ["TP9", "AF7", "AF8", "TP10", "Right AUX"], "muse"),
        ("obci_eeg1", [""] * 8, "openbci-cyton"),
        ("obci_eeg1", [""] * 16, "openbci-cyton-daisy"),
        ("mine", [""] * 17, "unicorn"),
        ("EmotivDataStream-EEG", EPOC.split(), "emotiv-epoc"),
        ("BioSemi", ["Trig1", *(f"A{n}" for n in range(1, 33))], "biosemi-32"),
        ("BioSemi", ["Trig1", *(f"{bank}{n}" for bank in "AB" for n in range(1, 33))], None),
        ("A full cap", ["TP9", "AF7", "AF8", "TP10", "Cz"], None),
        ("Amp", [""] * 8, None),
    ],
)
def test_a_known_headset_has_its_preset_suggested(name, labels, preset):
    assert suggest_preset(make_layout(name, 250, len(labels), labels, (), (), EegSettings())) == preset


def test_inspect_suggests_a_preset_that_works(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(FILES["mind monitor.csv"][0])
    inspect(tmp_path / "a.csv")
    assert "try --preset muse" in capsys.readouterr().out
    inspect(tmp_path / "a.csv", None, ["muse"])
    assert "4, in microvolts: RAW_TP9" in capsys.readouterr().out
