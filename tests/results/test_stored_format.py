"""What the first release stored still opens, and packing replications loses nothing."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from helpers import row as row_of
from hypothesis import given
from hypothesis import strategies as st
from pydantic_core import to_jsonable_python

from simnet.common.tallies import Key, Tallies
from simnet.results import files
from simnet.runner.execution.store import Store
from simnet.stats.packed import pack, stack


def holds(loaded, stored):
    """Whether everything that was stored was loaded. Later releases may add to it."""
    if isinstance(stored, dict):
        return all(key in loaded and holds(loaded[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(loaded) == len(stored) and all(map(holds, loaded, stored))
    return loaded == stored


@pytest.fixture
def format_1(tmp_path):
    """Written by the first release. Never write it anew: it stands for the folders that users have."""
    return shutil.copytree(Path(__file__).parents[1] / "data" / "format-1", tmp_path / "format-1")


def test_format_1_opens_whole(format_1):
    study = files.load(format_1)
    assert [experiment.name for experiment in study.experiments] == ["queue", "rivals"]
    queue, rivals = study.experiments
    assert queue.curves and queue.points[0].forecast.predictions and rivals.series and rivals.differences
    for experiment in study.experiments:
        stored = json.loads((experiment.folder / "results.json").read_bytes())
        assert holds(to_jsonable_python(experiment), stored)
        assert len((experiment.folder / "results.csv").read_bytes().splitlines()) == 1 + len(experiment.rows)


def test_format_1_replications_give_its_estimates(format_1):
    results = files.load(format_1 / "queue")
    with closing(Store(results.folder / "replications.sqlite")) as store:
        for point in results.points:
            runs = [one for record in store.read(point.system) for one in record.block.replications()]
            work, times = zip(*(one.ratios[Key("throughput")] for one in runs), strict=True)
            assert len(runs) == point.replications and all(one.delays["q"] for one in runs)
            assert sum(work) / sum(times) == pytest.approx(
                row_of(results, "throughput", **point.labels).estimate
            )


def test_format_1_makes_a_report(format_1):
    from simnet.report import write_report

    assert write_report(format_1).read_bytes().startswith(b"%PDF")


NUMBERS = st.floats(allow_nan=False)
KEYS = st.builds(Key, st.sampled_from("ab"), st.just("é"), st.sampled_from([None, 0.1]), st.none())
HISTOGRAMS = st.sampled_from([{}, {"é": "AAAA"}, {"é": "", "b": "BBBB"}])
REPLICATIONS = st.builds(
    Tallies, st.dictionaries(KEYS, st.tuples(NUMBERS, NUMBERS)), st.booleans(), HISTOGRAMS
)


@given(st.lists(st.tuples(REPLICATIONS, st.integers(1, 3)), max_size=4))
def test_packing_loses_nothing(runs):
    plain = [
        Tallies({key: (a / (k + 1), b) for key, (a, b) in one.ratios.items()}, one.overloaded, one.delays)
        for one, count in runs
        for k in range(count)
    ]
    packed = [one for block in pack(plain) for one in block.replications()]
    assert packed == plain and [list(one.ratios) for one in packed] == [list(one.ratios) for one in plain]
    keys, values = stack(packed[::-1] + plain)
    assert values.tolist() == [
        [list(one.ratios.get(key, (0, 0))) for key in keys] for one in plain[::-1] + plain
    ]
