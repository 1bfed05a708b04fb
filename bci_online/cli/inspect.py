"""The command ``inspect``."""

from collections import Counter
from typing import TYPE_CHECKING

from bci_online.cli.options import ConfigOption, PresetOption, RecordingArgument, configure
from bci_online.cli.output import write_output
from bci_online.core.printable import printable

if TYPE_CHECKING:
    from bci_online.core.layout import Layout
    from bci_online.core.markers import Marker, MarkerMap
    from bci_online.core.recording import Recording

_MOST_MARKERS = 60
_GAP_SECONDS = 0.04


def inspect(path: RecordingArgument, config: ConfigOption = None, preset: PresetOption = None) -> None:
    """Show what a recording holds: channels, rate, length, and markers with their counts."""
    from bci_online.sources.files import load_recording
    from bci_online.sources.programs import suggest_preset

    settings = configure(config, preset)
    recording = load_recording(path, settings)
    lines = [
        *_signal(recording),
        *_breaks(recording),
        *_markers(recording.markers, settings.markers.marker_map()),
    ]
    if not (config or preset) and (suggested := suggest_preset(recording.layout)):
        lines.append(f"Preset:   this looks like a known headset; try --preset {suggested}")
    lines += [f"Warning:  {warning}" for warning in _warnings(recording)]
    write_output("".join(f"{printable(line)}\n" for line in lines), None)


def _signal(recording: "Recording") -> list[str]:
    layout, n_samples = recording.layout, len(recording.samples)
    others = [name for c, name in enumerate(layout.labels) if c not in layout.eeg and c != layout.trigger]
    lines = [
        f"Name:     {layout.name}",
        f"Rate:     {layout.rate:g} Hz",
        f"Length:   {n_samples} samples" + (f", {n_samples / layout.rate:.1f} s" if layout.rate else ""),
        f"Channels: {len(layout.labels)}",
        f"  EEG:     {len(layout.eeg)}, {_units(layout)}: {', '.join(layout.eeg_labels)}",
    ]
    lines += [f"  Trigger: {layout.labels[layout.trigger]}"] if layout.trigger is not None else []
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


def _markers(markers: list["Marker"], marker_map: "MarkerMap") -> list[str]:
    """List the markers by count, each with what it means where that is not plain."""
    from bci_online.core.markers import MarkerTranslator

    kinds = [stimulus.kind if stimulus else "" for stimulus in map(MarkerTranslator(marker_map), markers)]
    meanings = {marker.text: kind for marker, kind in zip(markers, kinds, strict=True)}
    totals = ", ".join(f"{n} {kind or 'other'}" for kind, n in Counter(kinds).most_common())
    counts = Counter(marker.text for marker in markers).most_common()
    lines = [f"Markers:  {len(markers)}" + (f" ({totals})" if any(kinds) else "")]
    for text, n in counts[:_MOST_MARKERS]:
        meaning = "" if text.startswith(meanings[text]) else f"  -> {meanings[text]}"
        lines.append(f"  {n:7}  {text[:70]}{'...' * (len(text) > 70)}{meaning}")
    if len(counts) > _MOST_MARKERS:
        lines.append(f"  and {len(counts) - _MOST_MARKERS} rarer ones")
    if markers and not any(kinds):
        lines.append("None is known as a stimulus. Say which are with --target and --nontarget, or a config.")
    return lines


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
