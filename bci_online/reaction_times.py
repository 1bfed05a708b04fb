"""Labels a recording by reaction time. The work is done in `bci_online.analysis`."""

from bci_online.analysis.reaction_times import label_by_reaction_time

__all__ = ["label_by_reaction_time"]
