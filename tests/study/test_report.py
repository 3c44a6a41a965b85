import re
import shutil
from pathlib import Path

import pytest
from runs import prepared, read, refusal, train
from scipy import stats

from wearwise.cli.main import run
from wearwise.study import poisson
from wearwise.study.groups import load_study
from wearwise.study.paper import published
from wearwise.study.render import TextTable, latex, markdown


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    overrides = ("costs.corrective=200,400", "seed=0,2", "repeats=2", "hydra/launcher=basic")
    return train(tmp_path_factory.mktemp("sweep"), *overrides, sweep=True)


def test_runs_that_differ_in_more_than_the_seed_are_kept_apart(sweep):
    summary = read(sweep, "summary").set_index(["variant", "framework"])
    assert len(summary) == 4
    row = summary.loc["costs.corrective=400", "ieo"]
    regret = [r for job in "23" for r in read(sweep / job).query("framework == 'ieo'")["regret"]]
    assert [row["seeds"], row["regret"], row["regret_std"], row["regret_max"]] == pytest.approx(
        [4, sum(regret) / 4, stats.tstd(regret), max(regret)]
    )


def test_the_difference_is_paired_over_seeds_and_centred_over_units(sweep):
    eto, ieo = (
        [r for job in "01" for r in read(sweep / job).query(f"framework == {name!r}")["regret"]]
        for name in ("eto", "ieo")
    )
    row = read(sweep, "comparison").iloc[0]
    assert [row["seeds_low"], row["seeds_high"]] == pytest.approx(
        stats.ttest_rel(ieo, eto).confidence_interval()
    )
    assert (row["units_low"] + row["units_high"]) / 2 == pytest.approx(row["difference"])
    assert row["units"] == 3


def test_missing_failed_and_repeated_seeds_are_named(sweep, tmp_path):
    folder = shutil.copytree(sweep, tmp_path / "copy")
    shutil.rmtree(folder / "1")
    (folder / "2" / "results.csv").unlink()
    (folder / "2" / "error.txt").write_text("Out of memory")
    shutil.copytree(folder / "0", folder / "again")
    study = load_study(folder)
    assert [gap.split(" of ")[0] for gap in study.gaps] == [
        "Missing: seeds 2-3",
        "Failed: seeds 0-1",
        "Repeated and counted once: seeds 0-1",
    ]
    assert [len(group.results) for group in study.groups] == [4, 4]


def test_the_page_is_self_contained_and_leads_with_a_labelled_answer(sweep):
    page = (sweep / "report.html").read_text()
    assert re.search(r"<h1>On simulated data, IEO had lower regret than ETO in \d of 2", page)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert all(word in page for word in ("Backtest", "CRPS", "Reliability", "fixed age"))
    assert "(paper)</td>" not in page


def test_users_text_stays_text_in_every_file(tmp_path, frame):
    ids = {"simulated-1": "=1+1", "simulated-2": "<script>", "simulated-3": r"$\oops$"}
    frame.replace({"unit": ids}).assign(**{"<script>": "a"}).to_csv(
        file := tmp_path / "f.csv", index=False
    )
    folder = train(
        tmp_path / "run", "predictions=true", "tensorboard=true", "data.ignore=<script>", table=file
    )
    assert run(["report", str(folder)]) == 0
    assert "'=1+1" in set(read(folder, "predictions")["unit"])
    assert not [f.name for f in folder.glob("*.csv") if re.search(r'(^|,)"?=', f.read_text(), re.M)]
    assert "<script>" not in (folder / "report.html").read_text()


def test_a_simulated_file_is_still_labelled_as_simulated(tmp_path, capsys):
    assert run(["simulate", str(file := tmp_path / "fleet.csv"), "--units", "10"]) == 0
    assert read(train(tmp_path / "run", table=file))["simulated"].all()
    assert "On simulated data" in capsys.readouterr().out


def test_markdown_and_latex_escape_their_cells():
    table = TextTable("a_b", ["x"], [[r"<b>|50% \input{x}"]])
    assert r"| \<b\>\|50% \\input{x} |" in markdown(table)
    assert r"50\% \textbackslash{}input\{x\}" in latex(table)


def test_results_of_format_1_still_open():
    (group,) = load_study(Path(__file__).parents[1] / "storage" / "format_1").groups
    assert set(group.tables) == {"results", "units", "calibration", "backtest"}
    assert group.results["framework"].tolist() == ["eto", "ieo"]


def test_a_folder_without_runs_is_refused(tmp_path, capsys):
    assert "holds no run" in refusal(capsys, ["report", tmp_path])


def test_the_paper_s_figures_appear_only_beside_the_paper_s_settings(cmapss):
    def figures(*overrides):
        return published(
            prepared("data=fd001", "recipe=paper", *overrides).record.identity, "ieo", "cso"
        )

    assert figures()["regret"] == figures("estimator=monte_carlo")["regret"] == 27.515
    changes = (
        "fold=1",
        "costs.downtime=4",
        "recipe.ieo.steps=101",
        "features=history",
        "quantile.alpha=0.1",
    )
    assert [figures(change) for change in changes] == [None] * 5


def test_the_poisson_example_has_the_reference_values():
    costs = poisson.expected_costs(poisson.TRUTH)
    assert (costs.argmin(), round(costs.min(), 4)) == (11, 19.8555)
    assert stats.entropy(poisson.TRUTH) == pytest.approx(2.8330, abs=1e-4)
    better, worse = poisson.estimates()
    assert [round(100 * estimate.gap, 2) for estimate in better] == [0.52, 2.01]
    assert [e.error for e in (*better, *worse)] == pytest.approx([0.01, 0.01, 0.02, 0.02])
    assert max(e.gap for e in worse) < min(e.gap for e in better)


def test_the_figures_are_written(tmp_path):
    assert run(["figures", str(tmp_path)]) == 0
    assert [f.stat().st_size > 50_000 for f in tmp_path.glob("*.png")] == [True, True]
