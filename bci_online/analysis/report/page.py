"""Puts the summary and the figures into one page. Every piece of text passes through `_text`."""

import base64
import html
from collections.abc import Iterable, Mapping
from importlib.resources import files
from string import Template

from bci_online.analysis.report.drawing import Panel
from bci_online.core.layout import listed
from bci_online.core.model import Model, ModelInfo
from bci_online.core.printable import printable


def render(model: Model, sections: Mapping[str, Iterable[Panel]]) -> str:
    """Return the report's HTML."""
    info = model.info
    return Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8")).substitute(
        model=_text(model.id),
        sources=_text(" · ".join(filter(None, [info.participant, listed(info.provenance.sources, 6)]))),
        standing="good" if info.quality.above_chance else "poor",
        verdict="Better than chance" if info.quality.above_chance else "Not clearly better than chance",
        tiles="".join(_tile(*tile) for tile in _tiles(info)),
        warnings="".join(f"<li>{_text(warning)}</li>" for warning in info.warnings),
        sections="".join(_section(title, panels) for title, panels in sections.items()),
        details="".join(
            f"<dt>{key}</dt><dd>{_text(value)}</dd>" for key, value in _details(model).items() if value
        ),
    )


def _tiles(info: ModelInfo) -> list[tuple[str, str, str]]:
    quality = info.quality
    return [
        (
            "Cross-validated AUC",
            f"{quality.auc:.3f}",
            "95% interval {:.3f} to {:.3f}".format(*quality.auc_interval),
        ),
        ("Detector", info.detector, "{:g} to {:g} Hz, {:g} to {:g} s".format(*info.band, *info.window)),
        ("Epochs", f"{quality.targets + quality.nontargets:,}", f"of which {quality.targets:,} are targets"),
        ("Channels", str(len(info.channels)), f"at {info.rate:g} Hz"),
    ]


def _details(model: Model) -> dict[str, str]:
    info = model.info
    return {
        "Model": model.id,
        "Participant": info.participant or "",
        "Note": info.note or "",
        "Recordings": ", ".join(info.provenance.sources),
        "Priors": ", ".join(info.provenance.priors),
        "Channels": ", ".join(info.channels),
        "Scaling": "each channel by its recent level" if info.self_scaling else "",
        "Parameters": ", ".join(f"{key} = {value}" for key, value in info.params.items()),
        "Marker map": listed([f"{sent} → {meant}" for sent, meant in info.marker_map.items()], 24),
        "Probability": f"logistic({info.slope:.4g} · score {info.intercept:+.4g})",
        "Software": info.provenance.software,
    }


def _tile(name: str, value: str, note: str) -> str:
    return f"<div><span>{_text(name)}</span><strong>{_text(value)}</strong><span>{_text(note)}</span></div>"


def _section(title: str, panels: Iterable[Panel]) -> str:
    return f"<section><h2>{_text(title)}</h2>\n{''.join(map(_figure, panels))}</section>\n"


def _figure(panel: Panel) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(panel.svg or b'').decode()}"
    image = f'<img alt="{_text(panel.title)}" src="{source}">' if panel.svg else ""
    return (
        f'<figure class="{"wide" if panel.wide else "half"}"><h3>{_text(panel.title)}</h3>{image}'
        f"<figcaption>{_text(panel.caption)}</figcaption></figure>\n"
    )


def _text(text: str) -> str:
    return html.escape(printable(text))
