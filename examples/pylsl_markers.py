"""Send markers and read results with pylsl alone. Start `bci-online serve --markers MyMarkers` too."""

import argparse
import json
import sys
import time

import pylsl

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--markers", default="MyMarkers", help="the name of the stream that this opens")
parser.add_argument("--session", default="main")
options = parser.parse_args()

info = pylsl.StreamInfo(options.markers, "Markers", 1, pylsl.IRREGULAR_RATE, "string", options.markers)
markers = pylsl.StreamOutlet(info)

found = pylsl.resolve_byprop("name", f"bci-online-{options.session}", timeout=60)
if not found:
    sys.exit(f"No session {options.session!r} is on the network. Start `bci-online serve`.")
results = pylsl.StreamInlet(found[0])
results.open_stream(timeout=10)  # An inlet gets only what is sent after it has opened.

if not markers.wait_for_consumers(timeout=60):  # A marker that is sent before this is lost without a word.
    sys.exit(f"Nothing reads the markers. Start the headset, and serve with --markers {options.markers}.")
time.sleep(2)  # If the service has only now opened the EEG, its filter needs this to settle.

for item in (1, 2, 3):
    markers.push_sample([f"flash/{item}"], pylsl.local_clock())  # Call this as the stimulus appears.
    time.sleep(0.2)

for _ in range(3):
    sample, _ = results.pull_sample(timeout=10)  # In a frame loop, give timeout=0.
    if sample is None:
        sys.exit("No result came. Look at the service's dashboard.")
    result = json.loads(sample[0])
    print(result["marker"], result["status"], result["probability"])
