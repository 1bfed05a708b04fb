"""The two programs that latency.py runs beside the service: ``references.py floor|peer NAME``."""

import os
import sys
import time
from collections import deque

import pylsl

RESULT = '{"status": "ok", "score": %f}'


def outlet(name: str) -> pylsl.StreamOutlet:
    """Return the stream of results."""
    return pylsl.StreamOutlet(pylsl.StreamInfo(f"bci-online-{name}", "Scores", 1, 0, "string", f"{name}-s"))


def floor(name: str) -> None:
    """Wait for each chunk, and push a constant when it completes an epoch."""
    eeg, markers = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", each, timeout=60)[0], recover=False, as_numpy=True)
        for each in (name, f"{name}-markers")
    )
    rate, constant = eeg.info(30).nominal_srate(), [RESULT % 0]
    markers.open_stream(30)
    eeg.open_stream(30)
    results, ends = outlet(name), deque[float]()
    while True:
        _, stamps = eeg.pull_chunk(1.0, 256, min_samples=1)
        while ends and len(stamps) and stamps[-1] >= ends[0]:
            results.push_sample(constant)
            ends.popleft()
        if onset := markers.pull_sample(0.0)[1]:
            ends.append(onset + (int(0.8 * rate) - 1.5) / rate)


def peer(name: str) -> None:
    """Cut with mne-lsl's EpochsStream, polling each millisecond, and score with pyRiemann."""
    import numpy as np
    from mne_lsl.stream import EpochsStream, StreamLSL
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    eeg = StreamLSL(4, name=name).connect(acquisition_delay=0.001, timeout=60)
    eeg.filter(0.5, 16, iir_params={"order": 2, "ftype": "butter"})
    markers = StreamLSL(20, name=f"{name}-markers").connect(acquisition_delay=0.001, timeout=60)
    epochs = EpochsStream(
        eeg,
        20,
        event_id=None,
        event_channels=markers.ch_names,
        event_stream=markers,
        tmin=0,
        tmax=0.8,
        baseline=None,
    ).connect(acquisition_delay=0.001)
    pipeline = make_pipeline(
        XdawnCovariances(4, estimator="oas", xdawn_estimator="oas"), TangentSpace(), LogisticRegression()
    )
    noise = np.random.default_rng(0).standard_normal((60, len(eeg.ch_names), len(epochs.times)))
    pipeline.fit(noise, np.arange(60) % 2)
    results = outlet(name)
    while True:
        if count := epochs.n_new_epochs:
            for score in pipeline.decision_function(epochs.get_data(n_epochs=count)):
                results.push_sample([RESULT % score])
        else:
            time.sleep(0.001)


if __name__ == "__main__":
    if "LSLAPICFG" not in os.environ:
        sys.exit("Run latency.py, which confines LSL to this machine and starts this program.")
    {"floor": floor, "peer": peer}[sys.argv[1]](sys.argv[2])
