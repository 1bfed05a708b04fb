"""What `inspect` says of a model's file."""

from collections.abc import Iterator

from bci_online.core.model import Model
from bci_online.core.provenance import Contribution


def describe_model(model: Model) -> Iterator[str]:
    """Yield lines on what a model needs, how good it is, where it came from, and whose data it holds."""
    info, quality, provenance = model.info, model.info.quality, model.info.provenance
    params = ", ".join(f"{key}={value}" for key, value in info.params.items())
    low, high = quality.auc_interval
    facts = {
        "Model": f"{model.id}, format {model.format_version}, from {provenance.software}",
        "Person": info.participant,
        "Note": info.note,
        "Task": info.task,
        "Recorded": provenance.recorded and f"{provenance.recorded.astimezone():%Y-%m-%d %H:%M}",
        "Detector": f"{info.detector}, with {params}" if params else info.detector,
        "Channels": f"{len(info.channels)} at {info.rate:g} Hz: {', '.join(info.channels)}",
        "Band": "{:g} to {:g} Hz".format(*info.band),
        "Window": "{:g} to {:g} s after the stimulus".format(*info.window),
        "Rules": _rules(model),
        "Epochs": f"{quality.targets} targets, {quality.nontargets} non-targets",
        "AUC": f"{quality.auc:.3f}, 95% interval {low:.3f} to {high:.3f}, cross-validated",
        "Sources": ", ".join(provenance.sources),
        "Adapted": provenance.parent
        and f"from {provenance.parent}, by {provenance.adapted_epochs} epochs in all",
        "Priors": ", ".join(provenance.priors) or "none",
    }
    yield from (f"{name + ':':9} {text}" for name, text in facts.items() if text)
    yield "Data of:"
    yield from (f"  {_whose(each)}" for each in provenance.contributions(info.participant))
    yield from (f"Warning:  {warning}" for warning in info.warnings)


def _rules(model: Model) -> str:
    rules = model.rules
    named = [f"{rule} -> {meaning}" for rule, meaning in list(rules.table.items())[:12]]
    named += [f"and {len(rules.table) - 12} more"] * (len(rules.table) > 12)
    others = {"code": rules.code, "dialect": rules.dialect}
    return ", ".join([*named, *(f"{name} {value}" for name, value in others.items() if value)])


def _whose(part: Contribution) -> str:
    who = part.participant or ("somebody who has withdrawn" if part.withdrawn else "somebody unnamed")
    return f"{who}, {'its own trials' if part.own else 'as a prior'}" + (
        f", from {part.source}" * bool(part.source)
    )
