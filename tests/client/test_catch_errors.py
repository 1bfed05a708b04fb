"""Runs the example that catches errors, before a simulated person who reads its output."""

import re
import subprocess
import sys

from pylsl import local_clock

from tests.client.helpers import ROOT


def test_wrong_steps_are_undone(open_session, service, headset):
    session = open_session(eeg={"stream": headset.name, "stall_seconds": 30})
    flags = ["--calibration", "48", "--steps", "6", "--pace", "0.15", "--false-alarms", "0.2"]
    command = [
        sys.executable,
        ROOT / "examples/catch_errors.py",
        service.url,
        "--session",
        session.name,
        *flags,
    ]
    steps, others, distance = [], [], 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            if not (row := re.fullmatch(r"([.@O ]{17}) (.*)\n", line)):
                others.append(line)
                continue
            before, distance = distance, abs(line.index("@") - line.index("O")) if "O" in row[1] else 0
            if not row[2]:
                steps.append([distance > before, False])
                headset.stimulate(local_clock(), "error" if distance > before else "nontarget")
            elif row[2] == "undone":
                steps[-1][1] = True
    assert process.returncode == 0
    wrong, right = ([undone for was, undone in steps[48:] if was == kind] for kind in (True, False))
    assert [line.partition(":")[0] for line in others[:2]] == ["wavelet-lmm", "robust-lmm"]
    assert float(re.search("AUC (.{4})", others[1])[1]) > 0.7
    assert others[2:] == [
        f"Caught {sum(wrong)} of {len(wrong)} errors.\n",
        f"Undid {sum(right)} of {len(right)} right steps.\n",
    ]
    assert [undone for _, undone in steps[48:]] == [each["detected"] for each in session.scores(54)[48:]]
