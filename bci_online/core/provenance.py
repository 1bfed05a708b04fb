"""Where a model came from, and whose data it holds."""

from collections.abc import Iterable, Mapping

from pydantic import AwareDatetime, Field

from bci_online import __version__
from bci_online.core.names import name_key
from bci_online.core.settings import Section, Text


class Contribution(Section):
    """One person's data in a model."""

    participant: Text | None = Field(None, description="Null if they were not named, or have withdrawn.")
    source: str | None = Field(None, description="The model or the recording that it came from.")
    own: bool = Field(True, description="Whether the model learned from these trials, and not as a prior.")
    parts: tuple[str, ...] = Field((), description="Keys of the arrays that hold it apart from the rest.")
    withdrawn: bool = Field(False, description="Whether they have withdrawn, and could not be taken out.")

    @property
    def is_nameless(self) -> bool:
        """Whether these are the model's own trials, of somebody who was not named."""
        return self.own and not (self.participant or self.withdrawn)


class Provenance(Section):
    """Where a model came from."""

    software: str = f"bci-online {__version__}"
    sources: tuple[str, ...] = Field((), description="The recordings or the session, by name.")
    priors: tuple[str, ...] = ()
    parent: str | None = Field(None, description="The model that this one was adapted from.")
    adapted_epochs: int = Field(0, ge=0, description="Epochs learned from since `quality` was measured.")
    people: tuple[Contribution, ...] = Field((), description="Whose data it holds. Empty before format 3.")
    recorded: AwareDatetime | None = Field(None, description="When a session began its calibration.")

    def contributions(self, participant: str | None) -> tuple[Contribution, ...]:
        """Return `people` or, for an older model of `participant`, what its other fields tell."""
        own = [] if participant else [*self.sources, *filter(None, [self.parent])]
        return self.people or (
            *([Contribution(source=source) for source in own] or [Contribution(participant=participant)]),
            *(Contribution(source=source, own=False) for source in self.priors),
        )


def prior_people(people: Iterable[Contribution]) -> list[str]:
    """Return each person whom the priors hold, once: by name, or else by their model or recording."""
    names = (each.participant or each.source for each in people if not each.own)
    return list({name_key(name): name for name in names if name}.values())


def succeeded(names: Iterable[str], successors: Mapping[str, str | None]) -> tuple[str, ...]:
    """Return models or recordings with their successors in their places, and without those that have None."""
    return tuple(new for old in names if (new := successors.get(old, old)))
