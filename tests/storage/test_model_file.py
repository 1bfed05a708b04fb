import json
from dataclasses import replace

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online.core.errors import RefusalError
from bci_online.core.model import content_digest
from bci_online.engine.engine import ScoringPlan
from bci_online.storage.model_file import decode_model, encode_model, is_model_file, load_model, save_model
from tests.helpers import model, recording, results, write_xdf


def forged(arrays=(), info=(), metadata=(), detector="robust-lmm"):
    """Return a file with a true checksum but changed content."""
    original = model(detector)
    arrays = {name: array for name, array in (original.arrays() | dict(arrays)).items() if array is not None}
    text = json.dumps(json.loads(original.text) | dict(info))
    fields = {"format": "bci-online-model", "format_version": "2", "model": text}
    return safetensors.numpy.save(arrays, fields | {"sha256": content_digest(text, arrays)} | dict(metadata))


def test_a_saved_model_is_plain_safetensors_and_scores_the_same(tmp_path):
    path = tmp_path / "mine"
    save_model(model(), path)
    assert set(safetensors.numpy.load_file(path)) == set(model().arrays())
    assert results(recording(), load_model(path)) == results(recording(), model())
    assert [file.name for file in tmp_path.iterdir()] == ["mine"]
    assert is_model_file(path)
    assert not is_model_file(write_xdf(recording(), tmp_path / "recording"))


def test_the_id_and_the_file_follow_the_content():
    assert len({encode_model(model()) for _ in range(5)}) == 1
    assert model.__wrapped__().id == model().id != model(seed=1).id
    assert replace(model(), info=model().info.model_copy(update={"slope": 2.0}), text="").id != model().id


def test_the_reference_is_stored_named_in_the_id_and_handed_down():
    info = model().info.model_copy(update={"participant": "Zoë", "note": "<b>dry</b>"})
    plain = replace(model(), info=info, text="")
    parent = replace(plain, reference=plain.reference | {"level": np.arange(8.0)})
    child = decode_model(encode_model(parent.child(parent.form, parent.statistics, 60, slope=2.0)), "m")
    assert len({plain.id, parent.id, child.id}) == 3
    assert child.reference["level"].tolist() == list(range(8))
    assert (child.info.participant, child.info.note, child.info.slope) == ("Zoë", "<b>dry</b>", 2.0)
    assert (child.info.provenance.parent, child.info.provenance.adapted_epochs) == (parent.id, 60)


def test_a_newer_format_is_refused_by_name():
    with pytest.raises(RefusalError, match=r"version 4, newer.*Upgrade"):
        decode_model(forged(metadata={"format_version": "4"}), "m")


@pytest.mark.parametrize(
    "change",
    [
        {"arrays": {"form.weights": np.ones((203, 8), np.float32)}},
        {"arrays": {"form.weights": np.full((204, 8), np.nan, np.float32)}},
        {"arrays": {"form.weights": None}},
        {"arrays": {"reference.level": np.full(8, np.inf)}},
        {"info": {"channels": ["Fz", "Cz"]}},
        {"info": {"channels": ["Cz"] * 8}},
        {"info": {"rate": 512}},
        {"info": {"band": [1, 200]}},
        {"info": {"window": [0, 900]}},
        {"info": {"form": "../base"}},
        {"info": {"slope": -1}},
        {"info": {"evidence": {}}},
        {"info": {"marker_map": {"1": "nonsense"}}},
    ],
)
def test_an_inconsistent_model_is_refused(change):
    decode_model(forged(detector="shrinkage-lda"), "m")
    with pytest.raises(RefusalError, match="damaged"):
        decode_model(forged(**change, detector="shrinkage-lda"), "m")


@pytest.mark.parametrize("detector", ["robust-lmm", "wavelet-lmm", "mixed-effects"])
def test_no_array_can_lose_a_row_unseen(detector):
    for name, array in model(detector).arrays().items():
        if name.startswith("form.") and array.ndim and len(array) > 1:
            with pytest.raises(RefusalError, match="damaged"):
                decode_model(forged({name: array[1:].copy()}, detector=detector), "m")


@settings(max_examples=200)
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans(), st.booleans())
def test_any_cut_or_changed_byte_is_refused_or_harmless(place, bits, cut, in_header):
    content = bytearray(encode_model(model()))
    at = int(place * (8 + int.from_bytes(content[:8], "little") if in_header else len(content)))
    content[at] ^= bits
    try:
        loaded = decode_model(bytes(content[:at] if cut else content), "m")
    except RefusalError:
        return
    assert not cut
    assert loaded.id == model().id


json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=200)
@given(st.data(), json_values)
def test_any_metadata_is_refused_or_runs(data, value):
    key = data.draw(st.sampled_from(sorted(json.loads(model().text))))
    try:
        plan = ScoringPlan.of(decode_model(forged(info={key: value}), "m"), recording().layout)
    except RefusalError:
        return
    assert np.isfinite(plan.scorer(plan.cutter.epoch))
