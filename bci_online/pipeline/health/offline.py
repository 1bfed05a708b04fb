"""Watches a model through a recording, and sums up afterwards what was wrong, and when."""

from dataclasses import dataclass, field

from bci_online.core.results import Boundary, Result, Told
from bci_online.core.settings import SelectionSettings
from bci_online.engine.engine import Engine
from bci_online.engine.excerpt import Excerpt
from bci_online.engine.selector import Selection
from bci_online.pipeline.health.monitor import HealthMonitor
from bci_online.pipeline.health.report import Fault

_EXCERPT_SECONDS = 6.0  # At most so much before each result is looked at: a pause between runs is no fault.


@dataclass
class Spell:
    """When a fault was first seen, in seconds from the first sample, and how many stimuli it touched."""

    start: float
    stimuli: int = 0
    warnings: list[str] = field(default_factory=list)
    """How it was described at each check."""
    with_offset: str | None = None
    """The last description that named an offset."""

    @property
    def warning(self) -> str:
        """The most telling description. Those at the start and the end rest partly on sound EEG."""
        return self.with_offset or self.warnings[len(self.warnings) // 2]


class RecordingWatch:
    """Give it each output of `engine` as it comes, timed from `origin`, the stamp of the first sample."""

    def __init__(self, engine: Engine, origin: float, selection: SelectionSettings | None = None) -> None:
        self.spells: dict[Fault, Spell] = {}
        self._engine = engine
        self._origin = origin
        self._monitor = HealthMonitor(selection)
        self._after = 0
        self._faults: list[Fault] = []
        self._stimuli = 0
        self._monitor.add_signal(Excerpt.of(engine, 0, 0.0, self._monitor.rate))

    @property
    def unwell(self) -> bool:
        """Whether nothing should be learned from the present epochs."""
        return self._monitor.unwell

    def add(self, output: Result | Boundary | Selection) -> None:
        """Take in a result, a ``select`` marker or a selection."""
        monitor = self._monitor
        if has_new_samples := self._engine.clock.settled != self._after:
            excerpt = Excerpt.of(self._engine, self._after, _EXCERPT_SECONDS, monitor.rate)
            self._after = excerpt.end
            monitor.add_signal(excerpt)
        monitor.add(output._replace(time=output.time + self._origin))
        if has_new_samples or (monitor.unwell and not self._faults):
            self._note_faults(output.time)
        if isinstance(output, Result):
            self._stimuli += 1
            for fault in self._faults:
                self.spells[fault].stimuli += 1

    def relabel(self, told: Told) -> None:
        """Take in a late label."""
        self._monitor.add(told._replace(result=told.result._replace(time=told.result.time + self._origin)))

    def warnings(self) -> list[str]:
        """Return a warning for each kind of fault that was seen."""
        return [
            f"Seen from {spell.start:.0f} s on, for {spell.stimuli} of {self._stimuli} stimuli: "
            f"{spell.warning}"
            for spell in self.spells.values()
            if spell.stimuli
        ]

    def _note_faults(self, time: float) -> None:
        health = self._monitor.health()
        self._faults = health.faults
        for fault, warning in zip(health.faults, health.warnings, strict=True):
            spell = self.spells.setdefault(fault, Spell(time))
            spell.warnings.append(warning)
            if fault == "response" and health.suggested_offset is not None:
                spell.with_offset = warning
