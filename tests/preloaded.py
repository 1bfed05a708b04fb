"""What the forks of `tests.processes` have loaded. It must start no thread, and so open no LSL."""

import gc
from importlib import import_module

from bci_online.live.workers.jobs import warm_up

for name in ("cli", "service.server", "api.calibrate", "api.evaluate", "api.export", "analysis.report"):
    import_module(f"bci_online.{name}")
warm_up()
gc.freeze()
