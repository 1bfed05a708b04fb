"""Each detector's time for one simulated epoch of 64 channels by 410 samples, beside pyRiemann's.

    python benchmarks/kernels.py [NAME...]

Every pipeline is fitted on 480 epochs, and called from Python on one epoch at a time. The last column is the
widest vector register that the compiled kernel does floating-point arithmetic in (x86-64 only).
"""

import os
import re
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module

# numba cannot show the machine code of what it loaded from its cache.
CACHE = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = CACHE.name

import numpy as np  # noqa: E402
from accuracy import dense_epochs, median_seconds, scorer  # noqa: E402
from numba.extending import is_jitted  # noqa: E402
from threadpoolctl import threadpool_limits  # noqa: E402

from calibration import DETECTORS, make_detector  # noqa: E402


def vector_bits(name: str) -> str:
    """Return the width of the vectors in a detector's kernel, once that has been compiled."""
    epochs = dense_epochs().take(np.arange(120))
    kind = make_detector(name, sfreq=epochs.rate).fit(epochs.X, epochs.y).compile().kind
    kind = "quadratic" if kind == "trial_amplitude" else kind  # That kernel computes its score.
    functions = filter(is_jitted, vars(import_module(f"bci_online.engine.kernels.{kind}")).values())
    code = "\n".join(text for function in functions for text in function.inspect_asm().values())
    registers = set(re.findall(r"v(?:fn?madd\d+|mul)p[sd]\s.*%([xyz])mm", code))
    return str({"x": 128, "y": 256, "z": 512}[max(registers)]) if registers else "-"


def microseconds(score: Callable[[int], object]) -> float:
    """Return the median time of a call."""
    return 1e6 * median_seconds(score, 5000, 0.5)


def main() -> None:
    """Print a Markdown table. The peer is timed again beside each row, since a machine's speed drifts."""
    epochs = dense_epochs()
    peer = scorer("peer:riemann", epochs)
    print("| Detector | Time (us) | pyRiemann (us) | Times faster | Vector bits |\n|---" + "|--:" * 4 + "|")
    for name in sys.argv[1:] or DETECTORS:
        ours, theirs = microseconds(scorer(name, epochs)), microseconds(peer)
        print(
            f"| `{name}` | {ours:.1f} | {theirs:.0f} | {theirs / ours:.0f} | {vector_bits(name)} |",
            flush=True,
        )


if __name__ == "__main__":
    with CACHE, threadpool_limits(1):
        main()
