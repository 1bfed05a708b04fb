"""Prometheus metrics. They are read from the sessions when scraped, so scoring pays nothing for them."""

from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from bci_online.live.manager import SessionManager
from bci_online.live.status.readings import session_status
from bci_online.live.status.views import SessionStatus

_Reader = Callable[[SessionStatus], Any]  # A number, or None where there is none.
_GAUGES: dict[str, tuple[str, _Reader]] = {
    "running": ("1 while the session is running.", lambda s: s.state == "running"),
    "warnings": ("Warnings in the session's status.", lambda s: len(s.warnings)),
    "model_unwell": ("1 while the model has stopped working.", lambda s: s.health.state == "unwell"),
    "recent_auc": ("The AUC of the latest labelled stimuli.", lambda s: s.health.recent_auc),
    "pending_markers": ("Markers waiting for their EEG.", lambda s: s.markers.pending),
    "rate_hertz": ("The measured rate of the EEG.", lambda s: s.eeg and s.eeg.measured_rate),
    "lag_seconds": ("From the newest sample's stamp to its arrival.", lambda s: s.eeg and s.eeg.lag),
    "latency_median_seconds": (
        "From an epoch's last chunk to its result.",
        lambda s: s.latency and s.latency.median,
    ),
    "latency_p99_seconds": ("The 99th percentile of the same.", lambda s: s.latency and s.latency.p99),
}
_COUNTERS: dict[str, tuple[str, _Reader]] = {
    "samples": ("Samples since the EEG connected.", lambda s: s.eeg and s.eeg.samples),
    "gaps": ("Gaps since the EEG connected.", lambda s: s.eeg and s.eeg.gaps),
    "ignored_markers": ("Markers that are no stimuli.", lambda s: sum(s.markers.ignored.values())),
}


class _Sessions(Collector):
    def __init__(self, manager: SessionManager) -> None:
        self._manager = manager

    def collect(self) -> Iterator[Metric]:
        sessions = [session_status(session) for session in self._manager.sessions()]
        results = CounterMetricFamily(
            "bci_online_results", "Results by status.", labels=["session", "status"]
        )
        for session in sessions:
            for status, count in ({"ok": 0} | session.statuses).items():
                results.add_metric([session.name, status], count)
        yield results
        for kind, table in ((GaugeMetricFamily, _GAUGES), (CounterMetricFamily, _COUNTERS)):
            for name, (text, read) in table.items():
                family = kind(f"bci_online_{name}", text, labels=["session"])
                for session in sessions:
                    if (value := read(session)) is not None:
                        family.add_metric([session.name], float(value))
                yield family


def make_registry(manager: SessionManager) -> CollectorRegistry:
    """Return the metrics of the sessions and of the process."""
    registry = CollectorRegistry()
    registry.register(_Sessions(manager))
    ProcessCollector(registry=registry)
    return registry
