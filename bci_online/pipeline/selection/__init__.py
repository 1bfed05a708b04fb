"""Selections: their one owner, and its use on recordings."""

from bci_online.pipeline.selection.offline import SelectionRun, select_recording
from bci_online.pipeline.selection.owner import SelectionOwner

__all__ = ["SelectionOwner", "SelectionRun", "select_recording"]
