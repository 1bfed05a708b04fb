"""Lists the public surface, one fact on a line. A release keeps its list, and later ones may only add to it.

python -m tests.surface.describe > tests/surface/VERSION.txt
"""

import inspect
import json
import re
import subprocess
import tempfile
import urllib.request
from importlib import import_module
from pathlib import Path

import typer

from tests.processes import COMMAND, run

FORMATS = Path(__file__).parents[1] / "formats" / "v1"
IMPORTS = [
    "bci_online.client:Client",
    "bci_online.client:ClientError",
    "bci_online.client:Feed",
    "bci_online.client:Result",
    "bci_online.client:Selection",
    "bci_online.reaction_times:label_by_reaction_time",
    "bci_online.sources.simulator:simulate_recording",
    "calibration:CalibrationError",
    "calibration:make_detector",
    "calibration.detectors.base:Detector",
    "calibration.evaluation.response:response_test",
    "calibration.features.outliers:find_outliers",
    "calibration.features.outliers:find_outlying_sets",
    "calibration.features.smoothness:rank_by_smoothness",
    "calibration.robust.statistics:check_statistics",
    "calibration.robust.statistics:pick_channels",
]
ONLY_RETURNED = [f"bci_online.{name}" for name in ("Model", "Results", "Selections", "Evaluation")]


def python():
    import bci_online
    import calibration

    exported = [
        f"{m.__name__}:{name}" for m in (bci_online, calibration) for name in getattr(m, "__all__", ())
    ]
    for path in {*IMPORTS, *exported}:
        module, _, name = path.partition(":")
        yield from _thing(f"{module}.{name}", getattr(import_module(module), name))
    for name in calibration.DETECTORS:
        detector = calibration.make_detector(name, sfreq=256)
        yield from (f"detector {name} {key}={value!r}" for key, value in detector.get_params().items())
        yield from _members(f"detector {name}", type(detector))


def _thing(name, thing):
    yield name
    can_be_made = inspect.isclass(thing) and not inspect.isabstract(thing) and name not in ONLY_RETURNED
    if inspect.isfunction(thing) or can_be_made:
        yield from _signature(name, thing.__init__ if inspect.isclass(thing) else thing)
    if inspect.isclass(thing):
        yield from _members(name, thing)


def _members(name, kind):
    for member in dir(kind):
        ours = [
            c for c in kind.__mro__ if member in vars(c) and c.__module__.startswith(("bci_", "calibration"))
        ]
        if ours and not member.startswith(("_", "set_")):
            value = getattr(kind, member)
            if callable(value):
                yield from _signature(f"{name}.{member}", value)
            if callable(value) or isinstance(value, property):
                yield f"{name}.{member}"


def _signature(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
        yield f"{name} takes {parameter.name} ({where})"
        if parameter.default is not parameter.empty:
            yield f"{name} {parameter.name}={parameter.default!r}"


def commands():
    from bci_online.cli import _make_app

    for name, command in typer.main.get_command(_make_app()).commands.items():
        needed = [p.opts[-1] for p in command.params if p.required and p.opts[0].startswith("-")]
        yield f"command {name} needs {needed}"
        for parameter in command.params:
            flags = [flag for flag in (*parameter.opts, *parameter.secondary_opts) if flag.startswith("-")]
            yield from (f"command {name} {flag}" for flag in flags)
            yield from (f"command {name} {flag} repeats" for flag in flags if parameter.multiple)


def columns():
    (recording,) = FORMATS.glob("data/recordings/*.xdf")
    model = ["--model", FORMATS / "models" / "wavelet-lmm.safetensors"]
    for command, *flags in (
        ("score", *model),
        ("select", *model, "--grid", "6x6"),
        ("evaluate", "--detector", "diagonal-lda", "--format", "csv"),
    ):
        done = run(command, recording, *flags, check=True)
        header = done.stdout.partition("\n")[0].split(",")
        yield from (f"csv {command} column {place} {name}" for place, name in enumerate(header))


def routes(spec):
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            name, parameters = f"{method.upper()} {path}", operation.get("parameters", ())
            yield f"{name} needs {sorted(p['name'] for p in parameters if p['required'])}"
            yield from (f"{name} ?{p['name']}" for p in parameters if p["in"] == "query")
            for content in operation.get("requestBody", {}).get("content", {}).values():
                yield from _fields(f"{name} body", content["schema"], spec, needs=True)
            for status, response in operation["responses"].items():
                for content in response.get("content", {}).values() if status.startswith("2") else ():
                    yield from _fields(f"{name} {status}", content.get("schema", {}), spec, needs=False)


def _fields(name, schema, spec, needs):
    if "$ref" in schema:
        schema = spec["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield f"{name} is {schema['type']}" if "type" in schema else name
    if needs and "properties" in schema:
        yield f"{name} needs {sorted(schema.get('required', ()))}"
    yield from (f"{name} may be {value!r}" for value in schema.get("enum", ()))
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _fields(name, option, spec, needs)
    if "items" in schema:
        yield from _fields(f"{name}[]", schema["items"], spec, needs)
    for field, inner in schema.get("properties", {}).items():
        yield f"{name}.{field}"
        yield from _fields(f"{name}.{field}", inner, spec, needs)


def _served_spec():
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "serve", "--port", "0", "--data-dir", folder, "--eeg", "none"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
            url = next(filter(None, (re.search(r"http://[0-9.:]+", line) for line in server.stderr)))[0]
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"{url}/openapi.json"
            ) as answer:
                spec = json.load(answer)
            server.terminate()
    return spec


if __name__ == "__main__":
    import tests.conftest  # noqa: F401 - it confines LSL to loopback

    print(*sorted({*python(), *commands(), *columns(), *routes(_served_spec())}), sep="\n")
