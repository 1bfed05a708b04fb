"""The command `streams`."""

import json
import logging
from typing import Annotated, Any

import typer

from bci_online.cli import options
from bci_online.core.printable import printable

log = logging.getLogger(__name__)


def streams(
    seconds: Annotated[float, typer.Option(min=0, max=30, help="How long to listen. 0 only lists.")] = 3.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    config: options.ConfigOption = None,
    preset: options.PresetOption = None,
) -> None:
    """List the LSL streams, and say what looks wrong with each."""
    settings = options.configure(config, preset)

    from bci_online.sources.lsl.survey import survey

    found = survey(seconds, settings.eeg)
    if not found:
        log.warning(
            "No LSL stream is visible. Start the headset's LSL program, or `bci-online simulate`; "
            "across machines, let UDP 16571 and ports 16572-16604 through the firewall."
        )
    if as_json:
        print(json.dumps({"streams": found}, indent=2))
    elif found:
        print("\n\n".join(map(_describe, found)))


def _describe(stream: dict[str, Any]) -> str:
    rate = f"{stream['rate']:g} Hz" if stream["rate"] else "irregular"
    lines = [
        stream["name"],
        f"  type {stream['type']!r}, {stream['channels']} x {stream['format']}, {rate}, on {stream['host']}",
        f"  source id {stream['source_id']!r}, uid {stream['uid']}",
    ]
    if stream.get("measured_rate"):
        lag = f"lag {stream['lag'] * 1000:.0f} ms"
        lines.append(f"  measured {stream['measured_rate']:.1f} Hz, {lag}, {stream['gaps']} gaps")
    lines += [f"    {c['name']:<10} {c['rms']:7.1f} uV  {c['quality']}" for c in stream.get("quality", [])]
    if stream.get("markers"):
        lines.append("  markers " + ", ".join(f"{text!r} ({n})" for text, n in stream["markers"].items()))
    if stream["preset"]:
        lines.append(f"  This looks like a known headset: try --preset {stream['preset']}")
    lines += [f"  Warning: {warning}" for warning in stream["warnings"]]
    return "\n".join(map(printable, lines))
