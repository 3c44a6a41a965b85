from importlib.resources import files

import pytest
from runs import arguments, read, refusal, train

from wearwise.cli.main import run
from wearwise.jobs.hydra.composer import Composer
from wearwise.jobs.settings import Settings

GROUPS = "problem data recipe features network head estimator optimizer scheduler trainer"
CHOICES = [
    f"{group}={file.name.removesuffix('.yaml')}"
    for group in GROUPS.split()
    for file in sorted((files("wearwise.conf") / group).iterdir())
]


@pytest.mark.parametrize("choice", CHOICES)
def test_every_config_composes(choice):
    own_class = ["network._target_=own_networks.Cnn"] if choice == "network=module" else []
    (job,) = Composer([choice, *own_class], sweep=False).jobs()
    assert Settings.parse(job.config).seeds == [0]


def test_the_paper_s_experiment_is_three_scenarios_of_100_seeds():
    jobs = [Settings.parse(job.config) for job in Composer(["experiment=paper"], sweep=True).jobs()]
    for scenario in ("base", "short_term", "long_term"):
        assert [s for job in jobs if job.scenario == scenario for s in job.seeds] == [*range(100)]
    assert {(j.data.name, j.recipe.name, j.features["name"], j.save_model) for j in jobs} == {
        ("fd001", "paper", "window", False)
    }


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        ("costs.downtime=-1", "costs.downtime"),
        ("costs.corrective=10", "costs.corrective"),
        ("costs.preventive=nan", "costs.preventive"),
        ("costs.corective=300", "Did you mean costs.corrective"),
        ("+costs.labour=3", "costs.labour: no such key"),
        ("network=gru network.activation=relu", "write +network.activation=VALUE"),
        ("+problem.late=2", "keyword-only arguments"),
        ("problem=mine", "problem.name=mine"),
        ("experiment=mine", "--config-dir"),
        ("alpha=0.1", "Did you mean quantile.alpha"),
        ("quantile.alpha=1", "quantile.alpha"),
        ("cvar.level=1", "cvar.level"),
        ("slots=[0,10,5]", "slots"),
        ("slots=[0,150]", "slots"),
        ("recipe.sigma=[[1,2],[2,1]]", "recipe.sigma"),
        ("recipe.sigma=[[1,0.5],[0,1]]", "recipe.sigma"),
        ("recipe.sigma=2", "recipe.sigma"),
        ("policy=best", "policy"),
        ("policy=[]", "policy"),
        ("controls=[magic]", "controls"),
        ("scenario=soon", "scenario"),
        ("scenario=official", "scenario"),
        ("data=fd009", "data: no such choice"),
        ("data=table", "data.path"),
        ("data=table data.path=nowhere.csv", "data.path"),
        ("data=fd001 data.path=nowhere", "data.path"),
        ("data.path=fleet.csv", "data=table"),
        ("fold=5", "fold"),
        ("seed=-1", "seed"),
        ("repeats=0", "repeats"),
        ("seed=1,2", "Add -m"),
        ("horizon=9000", "Set horizon=1"),
        ("window=5000", "window"),
        ("network.dropout=1", "network.dropout"),
        ("trainer.devices=2", "run a sweep"),
        ("init_from=nowhere", "nowhere"),
        ("oops", "oops"),
    ],
)
def test_bad_config_is_refused_before_training_in_a_line_that_names_it(
    tmp_path, capsys, overrides, named
):
    message = refusal(capsys, arguments(tmp_path / "run", *overrides.split()))
    assert named in message
    assert message.count("\n") == 1
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["run (1).csv", "données, a=1 [x].csv", "it's ${x}.csv"])
def test_any_path_is_accepted(tmp_path, frame, name, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    frame.to_csv(tmp_path / name, index=False)
    train("~/résultats (a=1)", "hydra/launcher=basic", table=f"~/{name}", sweep=True)
    assert len(read(tmp_path / "résultats (a=1)" / "0")) == 2


def test_simulate_writes_an_example_and_spares_another_file(tmp_path, capsys):
    argv = ["simulate", str(tmp_path / "fleet.csv"), "--units", "10", "--censored", "0.3"]
    assert run(argv) == run(argv) == 0
    assert read(tmp_path, "fleet").groupby("unit")["failed"].max().sum() == 7
    assert "exists" in refusal(capsys, [*argv, "--seed", "1"])
