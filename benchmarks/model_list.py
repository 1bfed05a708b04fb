"""How long the first list of models takes after a start, beside reading every model whole.

python benchmarks/model_list.py [--models 2000] [--channels 64]
"""

import argparse
import gc
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from bci_online.core.settings import SessionSettings
from bci_online.live.manager import SessionManager
from bci_online.live.participants import survey
from bci_online.pipeline.epochs import cut_recordings
from bci_online.pipeline.fitting import calibrate
from bci_online.service.routes.models import list_models
from bci_online.sources.simulator import simulate_recording
from bci_online.storage.folder import DataFolder
from bci_online.storage.model_file import encode_model, load_model

SAMPLE = 50


def main() -> None:
    """Fill a data folder with copies of one model under 100 names, and time the lists."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=2000)
    parser.add_argument("--channels", type=int, default=64)
    arguments, settings = parser.parse_args(), SessionSettings()
    recording = simulate_recording("speller", 20, n_channels=arguments.channels)
    model = calibrate(cut_recordings([recording], settings), settings).model
    with tempfile.TemporaryDirectory() as root:
        folder = DataFolder(Path(root))
        for number in range(arguments.models):
            info = model.info.model_copy(update={"participant": f"p{number % 100}", "note": str(number)})
            copy = replace(model, info=info, text="")
            (folder.models.folder / f"{copy.id}.safetensors").write_bytes(encode_model(copy))
        manager, paths = SessionManager(folder), sorted(folder.models.folder.iterdir())[:SAMPLE]
        gc.freeze()  # As the service does.
        for title, factor, call in [
            ("The first list, as JSON", 1, lambda: list_models(manager).model_dump_json()),
            ("The next list", 1, lambda: list_models(manager).model_dump_json()),
            ("The participants", 1, lambda: survey(folder, []).everybody()),
            (
                "Reading them whole, scaled up",
                arguments.models / len(paths),
                lambda: [*map(load_model, paths)],
            ),
        ]:
            wall, cpu = time.perf_counter(), time.process_time()
            call()
            wall, cpu = factor * (time.perf_counter() - wall), factor * (time.process_time() - cpu)
            print(f"{title}: {wall:.2f} s, and {cpu:.2f} s of CPU time")
        manager.close()
        folder.close()


if __name__ == "__main__":
    main()
