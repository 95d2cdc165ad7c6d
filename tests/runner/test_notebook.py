"""simnet in a real Jupyter kernel, where rules have no file and the workers cannot import them."""

import nbclient
import nbformat
import pytest

RULE = """
import simnet

def urgency(backlog):
    return backlog

@simnet.priority("mine")
def mine(u: simnet.User) -> float:
    return u.rate * urgency(u.backlog)
"""
RUN = """
channel = {"type": "discrete", "values": [0, 1, 2], "probs": [0.3, 0.4, 0.3]}
config = {
    "model": "slotted",
    "queues": {"users": {"count": 4, "traffic": {"type": "bernoulli", "p": 0.2}, "channel": channel}},
    "sweep": {"scheduler": ["maxweight", "mine"]},
    "run": {"duration": 500, "replications": 4},
}
results = simnet.run(config, jobs=2, compile=False, progress=True)
results
"""
GAP = 'print(results.compare("delay", group="all").one().estimate)'


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    sources = {
        "rule": RULE,
        "run": RUN,
        "gap": GAP,
        "edit": "def urgency(backlog):\n    return -backlog",
        "run again": RUN,
        "gap after the edit": GAP,
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text) for text in sources.values()])
    nbclient.execute(notebook, cwd=str(tmp_path_factory.mktemp("notebook")), timeout=200)
    return {name: cell.outputs for name, cell in zip(sources, notebook.cells, strict=True)}


def test_a_run_shows_its_progress_and_a_table_and_nothing_else(outputs):
    bar, table = outputs["run"]
    assert "2/2 points, 8/8 replications" in bar.data["text/plain"]
    assert "<table>" in table.data["text/html"]


def test_workers_run_a_cells_rule_with_its_helper_as_last_defined(outputs):
    assert float(outputs["gap"][0].text) == 0
    assert float(outputs["gap after the edit"][0].text) > 0
