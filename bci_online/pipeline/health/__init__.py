"""Watches a model while it works, in a live session or on a recording. docs/health.md explains how."""

from bci_online.pipeline.health.monitor import HealthMonitor
from bci_online.pipeline.health.offline import RecordingWatch
from bci_online.pipeline.health.report import Health

__all__ = ["Health", "HealthMonitor", "RecordingWatch"]
