"""The command that a review prints reads back as the keys that it was made from."""

import shlex

import pytest

from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings
from wearwise.plant.planning.retraining_command import retraining_command
from wearwise.storage.run import Record, RunFolder, flatten


def read_back(folder, source, settings):
    RunFolder(folder).claim(Record(dict(flatten(settings)), {}))
    words = shlex.split(retraining_command(folder, source, {}, []))[2:]
    (job,) = Composer(words, sweep=False).jobs()
    return Settings.parse(job.config), job


@pytest.mark.parametrize(
    "name", ["Fault.code", "a\\b\\", "it's", '5" pipe', "it's 5\"", "Rückmeldung", "${x}", "a, b"]
)
def test_any_name_reads_back(tmp_path, name):
    (folder := tmp_path / name).mkdir()
    (source := folder / "readings.csv").touch()
    data = {"name": "table", "unit": name, "ignore": [name, "x"], "done_when": {name: [name]}}
    components = {name: {"costs": {"preventive": 7.0}, "lead_time": 3.0}}
    settings, job = read_back(folder, source, {"data": data, "components": components})
    found = settings.data
    assert (found.unit, found.ignore, found.done_when) == (name, (name, "x"), {name: (name,)})
    assert (found.path, settings.init_from) == (str(source), str(folder))
    assert job.folder.path.name == f"{name}-retrained"
    (own,) = settings.components.values()
    assert (own.costs, own.lead_time) == ({"preventive": 7}, 3)


def test_a_plant_file_s_newer_costs_win_over_the_run_s(tmp_path):
    (file := tmp_path / "plant.yaml").write_text("path: a.csv\ncosts: {corrective: 9000}")
    settings, _ = read_back(tmp_path, file, {"costs": {"preventive": 800, "corrective": 6000}})
    assert (settings.costs.preventive, settings.costs.corrective) == (800, 9000)
