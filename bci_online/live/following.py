"""Tells a simulated person which of a session's stimuli they attend to."""

from collections.abc import Callable

from bci_online.core.events.interpreter import Reading
from bci_online.core.fields import all_fields
from bci_online.core.markers import Stimulus
from bci_online.live.scoring.relay import Relay
from bci_online.pipeline.selection import SelectionOwner
from bci_online.sources.lsl.discovery import Stream
from bci_online.sources.simulator import SPELLER_ITEMS
from bci_online.sources.simulator.following import Screen
from calibration.selection.keyboard import DELETE


def watcher_for(
    stream: Stream | None, relay: Relay, selections: Callable[[], SelectionOwner]
) -> Callable[[Reading], None] | None:
    """Return what to call with each event, if the stream is a simulated person who follows others."""
    if not (screen := Screen.of(stream) if stream else None):
        return None
    attention = Attention(screen)
    return lambda reading: relay.post(lambda: attention.add(reading, selections()))


class Attention:
    """What a simulated person looks at. It is not thread-safe.

    They attend to labelled targets, to stimuli with the field ``wanted``, to the item of ``select/ITEM``,
    and otherwise to what types their text. They take a whole word when it is offered, and delete mistakes.
    """

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._told: int | None = None
        self._before: str | None = None  # What had been typed when they began. They leave it alone.

    def add(self, reading: Reading, selections: SelectionOwner) -> None:
        """Show them an event, as soon as it comes."""
        if (stimulus := reading.stimulus) is None:
            return
        if stimulus.kind == "select":
            self._told = stimulus.code
            return
        wanted = all_fields(reading.marker).get("wanted")
        if stimulus.label is not None or wanted is not None:
            is_target = stimulus.label == 1 or wanted == "true"
        else:
            is_target = self._shows_wanted(stimulus, selections)
        self._screen.show(reading.marker.time, is_target)

    def _shows_wanted(self, stimulus: Stimulus, selections: SelectionOwner) -> bool:
        if not (selections.settings and selections.selector):
            return False
        shown = selections.selector.codes.shown(stimulus)
        if self._told is not None:
            item: int | None = self._told - 1
        elif selections.settings.keys:
            item = self._next_key(selections)
        else:
            letters = [SPELLER_ITEMS.index(c) for c in self._screen.text.upper() if c in SPELLER_ITEMS] or [0]
            item = (
                letters[selections.selector.summary().selections % len(letters)] % selections.settings.n_items
            )
        return bool(shown is not None and item is not None and 0 <= item < len(shown) and shown[item])

    def _next_key(self, selections: SelectionOwner) -> int | None:
        transcript = selections.typewriter.transcript
        keyboard, screen = transcript.keyboard, transcript.best
        typable = {keyboard.character(item).casefold() for item in range(len(keyboard.keys))}
        wish = "".join(c for c in self._screen.text if c.casefold() in typable).casefold()
        text = screen.text.casefold()
        if self._before is None:
            self._before = "" if wish.startswith(text.rstrip()) else text
        self._before = self._before if text.startswith(self._before) else text
        goal = self._before + wish
        if text.rstrip() == goal.rstrip():
            return None
        if wake_item := selections.presence.wake_item:
            return wake_item - 1
        if not goal.startswith(text):
            return keyboard.keys.index(DELETE) if DELETE in keyboard.keys else None
        items = range(len(keyboard.keys) + len(transcript.offered))
        after = [keyboard.press(screen, item, transcript.offered).text.casefold() for item in items]
        gains = [len(each) - len(text) if f"{goal} ".startswith(each) else 0 for each in after]
        return gains.index(max(gains)) if max(gains) > 0 else None
