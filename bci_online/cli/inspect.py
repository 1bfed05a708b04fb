"""The command ``inspect``."""

from collections import Counter
from typing import TYPE_CHECKING

from bci_online.cli import options
from bci_online.cli.output import write_output
from bci_online.core.printable import printable

if TYPE_CHECKING:
    from bci_online.core.events.interpreter import Reading
    from bci_online.core.layout import Layout
    from bci_online.core.recording import Recording

_MOST_MARKERS = 60
_MOST_VALUES = 12
_GAP_SECONDS = 0.04


def inspect(
    path: options.RecordingArgument,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
    target: options.TargetOption = None,
    nontarget: options.NontargetOption = None,
    code: options.CodeOption = None,
    events: options.EventsOption = None,
) -> None:
    """Show what a recording holds: channels, rate, length, events with their fields, and a likely rule.

    For a model's file, show what it needs, how good it is, its priors, and whose data it holds.
    """
    from bci_online.storage.model_file import is_model_file, load_model

    if is_model_file(path):
        from bci_online.cli.model_facts import describe_model

        write_output("".join(f"{printable(line)}\n" for line in describe_model(load_model(path))), None)
        return

    from bci_online.core.events import sense
    from bci_online.pipeline.inputs import paired, read_recording
    from bci_online.pipeline.scoring import read_events
    from bci_online.sources.programs import suggest_preset

    settings = options.configure(
        config, preset, markers={"target": target, "nontarget": nontarget, "code": code}
    )
    recording = read_recording(paired([path], events or [])[0], settings)
    readings, rules = read_events(recording, settings)
    lines = [
        *_signal(recording),
        *_breaks(recording),
        *_markers(readings),
        *_fields(readings),
        *_proposal(readings),
    ]
    if not (config or preset) and (suggested := suggest_preset(recording.layout)):
        lines.append(f"Preset:   this looks like a known headset; try --preset {suggested}")
    warnings = [*_warnings(recording), *sense.check(readings, rules)]
    lines += [f"Warning:  {warning}" for warning in warnings]
    write_output("".join(f"{printable(line)}\n" for line in lines), None)


def _signal(recording: "Recording") -> list[str]:
    layout, n_samples = recording.layout, len(recording.samples)
    others = [name for c, name in enumerate(layout.labels) if c not in (*layout.eeg, *layout.triggers)]
    lines = [
        f"Name:     {layout.name}",
        f"Rate:     {layout.rate:g} Hz"
        + f", decimated from {layout.rate * layout.decimation:g}" * (layout.decimation > 1),
        f"Length:   {n_samples} samples" + (f", {n_samples / layout.rate:.1f} s" if layout.rate else ""),
        f"Channels: {len(layout.labels)}",
        f"  EEG:     {len(layout.eeg)}, {_units(layout)}: {', '.join(layout.eeg_labels)}",
    ]
    lines += [f"  Trigger: {', '.join(layout.labels[c] for c in layout.triggers)}"] if layout.triggers else []
    lines += [f"  Other:   {len(others)}: {', '.join(others)}"] if others else []
    return lines + (
        [f"Offset:   {recording.offset:g} s from a marker to its EEG"] if recording.offset else []
    )


def _breaks(recording: "Recording") -> list[str]:
    """Count the gaps, whether the file declares them or its stamps show them, and the bad spans."""
    import numpy as np

    rate, steps = recording.layout.rate, np.diff(recording.stamps)
    if not rate > 0 or not len(steps):
        return []
    gaps = {int(span.stop) for span in recording.spans if span.status == "gap"}
    # Stamps that come in bursts take long steps all the time, and those are no gaps.
    gaps.update((np.flatnonzero(steps > max(_GAP_SECONDS, 3 * np.quantile(steps, 0.99))) + 1).tolist())
    bad = [(span.stop - span.start) / rate for span in recording.spans if span.status == "excluded"]
    lines = [f"Gaps:     {len(gaps)}; no epoch reaches across one"] if gaps else []
    return lines + ([f"Excluded: {len(bad)} span(s) marked as bad, {sum(bad):.1f} s in all"] if bad else [])


def _units(layout: "Layout") -> str:
    from bci_online.sources.channels import describe_columns

    units = sorted(
        {unit or "no declared unit" for _, kind, unit in describe_columns(layout) if kind == "EEG"}
    )
    return "in " + " and ".join(units)


def _markers(readings: list["Reading"]) -> list[str]:
    """List the markers by count, each with what it means where that is not plain."""
    kinds = [r.stimulus.kind if r.stimulus else "repeated" if "twin" in r.remarks else "" for r in readings]
    totals = ", ".join(f"{n} {kind or 'other'}" for kind, n in Counter(kinds).most_common())
    counts = Counter(zip((reading.marker.text for reading in readings), kinds, strict=True)).most_common()
    lines = [f"Markers:  {len(readings)}" + (f" ({totals})" if any(kinds) else "")]
    for (text, kind), n in counts[:_MOST_MARKERS]:
        meaning = "" if text.startswith(kind) else f"  -> {kind}"
        lines.append(f"  {n:7}  {text[:70]}{'...' * (len(text) > 70)}{meaning}")
    if len(counts) > _MOST_MARKERS:
        lines.append(f"  and {len(counts) - _MOST_MARKERS} rarer ones")
    return lines


def _fields(readings: list["Reading"]) -> list[str]:
    """List each field's commonest values, unless the markers are all there is."""
    from bci_online.core.events.survey import survey

    tallies = survey(reading.marker for reading in readings)
    if len(tallies) < 2 and not any(reading.marker.text.startswith("{") for reading in readings):
        return []
    lines = [f"  {tally.name[:40]}: {tally.brief(_MOST_VALUES)}" for tally in tallies[:_MOST_MARKERS]]
    return [f"Fields:   {len(tallies)}", *lines]


def _proposal(readings: list["Reading"]) -> list[str]:
    from bci_online.core.events.proposal import propose

    if found := propose(readings):
        return [
            f"Proposal: {found.flags}",
            f"  That gives {found.targets} targets and {found.nontargets} non-targets. "
            "It rests on the events alone, so check it against your experiment.",
        ]
    if readings and not any(reading.cue for reading in readings):
        return ["None is known as a stimulus. Say which are with --target and --nontarget, or a config."]
    return []


def _warnings(recording: "Recording") -> list[str]:
    from bci_online.core.errors import RefusalError
    from bci_online.engine.timebase import RATE_TOLERANCE
    from bci_online.sources.channels import check_rate
    from bci_online.sources.files.clocks import typical_step

    try:
        check_rate(recording.layout)
    except RefusalError as error:
        return [*recording.warnings, str(error)]
    rate, step = recording.layout.rate, typical_step(recording.stamps)
    if step > 0 and abs(step * rate - 1) > RATE_TOLERANCE:
        return [
            *recording.warnings,
            f"{rate:g} Hz is declared, but the stamps show {1 / step:.4g} Hz, so epochs get no score. "
            "If the stamps are right, give `rate` under [eeg] in a config.",
        ]
    return list(recording.warnings)
