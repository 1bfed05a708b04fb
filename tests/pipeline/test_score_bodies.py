import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.errors import RefusalError
from bci_online.pipeline import json_rows
from bci_online.pipeline.samples import score_samples
from tests.helpers import model, recording

VALUES = st.none() | st.integers(-(10**6), 10**6) | st.floats(-1e30, 1e30)
TABLES = st.integers(1, 4).flatmap(
    lambda width: st.lists(st.lists(VALUES, min_size=width, max_size=width), min_size=1, max_size=6)
)


def body(samples, channels=None):
    rest = json.dumps({"channels": channels or model().info.channels, "onsets": [600]})
    return f'{{"samples": {samples}, {rest[1:]}'.encode()


def peak_of(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@given(TABLES, st.sampled_from([None, 1]), st.integers(1, 30))
def test_rows_are_read_as_json_reads_them(table, indent, block):
    text = json.dumps({"before": '"samples": [[', "samples": table, "after": [[1]]}, indent=indent)
    rest, rows = json_rows.split_rows(text.encode(), "samples")
    assert json.loads(rest) == json.loads(text) | {"samples": [[]]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_rows, "_BLOCK_BYTES", block)
        read = json_rows.read_rows(rows, json_rows.shape_of(rows), "samples")
    np.testing.assert_array_equal(read, np.array(table, float).astype(np.float32))


@pytest.mark.parametrize(
    "samples",
    [
        "[[1],[2,3]]",
        "[[1,]2,[3,4]]",
        "[[1 2]]",
        "[[]]",
        "[[],[]]",
        "[[[1]]]",
        '[["a"]]',
        "[[NaN]]",
        "[[1]",
        "[1]",
        "[]",
    ],
)
def test_what_is_no_table_of_numbers_is_refused(samples):
    padded = samples.replace("1", "1,1,1,1,1,1,1,1")
    for text in (samples, padded):
        with pytest.raises(RefusalError):
            score_samples(model(), body(text))


def test_the_wrong_channels_are_refused_before_any_sample_is_read():
    request = body("[" + "[0]," * 2**20 + '["unread"]]', ["nowhere"])

    def refused():
        with pytest.raises(RefusalError, match="has no channel"):
            score_samples(model(), request)

    assert peak_of(refused) < 1.5 * len(request)


def test_a_large_body_costs_a_few_times_its_size():
    samples = np.tile(recording().samples, (4, 1)).astype(float).round(1)
    small, large = (body(json.dumps(rows.tolist())) for rows in (samples[:1000], samples))
    expected, answers = json.loads(score_samples(model(), small))["scores"], []
    assert peak_of(lambda: answers.append(score_samples(model(), large))) < 6 * len(large)
    assert json.loads(answers[0])["scores"] == expected
