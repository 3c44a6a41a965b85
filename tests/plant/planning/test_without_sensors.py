"""Plants that have only a log, or a table of lives. All of them are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from records import replay_of, risks, selection_of
from runs import refusal

import wearwise
from wearwise.cli.main import run
from wearwise.data.folds import ALL_FOLDS
from wearwise.errors import WearwiseError
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.training import read_training_table
from wearwise.survival import CensoredLives

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FIRST_DAY, COSTS = pd.Timestamp("2021-01-01"), {"preventive": 100, "corrective": 500}
# Under those costs, Weibull lives of shape 3 are best replaced at half their scale.
SCALES = {"small": 120, "large": 300}


def plant(scales=SCALES, machines=40, days=1200, shape=3, seed=0, after_failure=1):
    """A log of failures by day, and the list of machines. A longer log begins with a shorter."""
    log, listed = [], []
    for number in range(machines):
        rng, size = np.random.default_rng([seed, number]), list(scales)[number % len(scales)]
        day, factor = int(rng.integers(100)), 1
        listed.append((f"M{number}", size, FIRST_DAY + pd.Timedelta(days=day)))
        while (day := day + int(np.ceil(factor * scales[size] * rng.weibull(shape)))) < days:
            log.append((f"M{number}", FIRST_DAY + pd.Timedelta(days=day), day, "corrective"))
            factor = after_failure
    return (
        pd.DataFrame(log, columns=["machine", "date", "hours", "type"]),
        pd.DataFrame(listed, columns=["machine", "size", "installed"]),
    )


LOG, MACHINES = plant()


def read(source=None, events=None, assets=None, **options):
    frames = {k: v for k, v in {"events": events, "assets": assets}.items() if v is not None}
    return read_training_table(source, TableOptions(**options), frames)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A plant file with no readings, and a run from it."""
    folder = tmp_path_factory.mktemp("log_alone")
    LOG.drop(columns="hours").to_csv(folder / "log.csv", index=False)
    MACHINES.to_csv(folder / "machines.csv", index=False)
    tables = [f"--data=events={folder}/log.csv", f"--data=assets={folder}/machines.csv"]
    assert run(["check", *tables, "--save", str(folder / "plant.yaml")]) == 0
    quick = {"logger": "none", "recipe": {"warm": {"steps": 60}}}
    return wearwise.train(folder / "plant.yaml", folder / "run", costs=COSTS, **quick)


def test_a_plan_books_each_group_past_its_best_age_and_no_young_machine(site):
    plan = site.plan(site.folder.with_name("plant.yaml")).set_index("unit")
    born = LOG.groupby("machine")["date"].max()
    assert plan["cycle"].to_dict() == (LOG["date"].max() - born).dt.days.to_dict()
    share = plan["cycle"] / MACHINES.set_index("machine")["size"].map(SCALES)
    assert (plan["slot"][share > 0.62] == 0).all()
    assert (plan["slot"][share < 0.4] > 0).all()
    assert min((share > 0.62).sum(), (share < 0.4).sum()) > 5
    assert not plan["note"].str.contains("read|rows").any()


def test_the_report_gives_each_weibull_and_says_nothing_of_sensors(site, capsys):
    assert run(["report", str(site.folder)]) == 0
    said, page = capsys.readouterr().out, (site.folder / "report.html").read_text()
    fits = json.loads((site.folder / "evidence.json").read_text())["weibull"]
    for size, scale in SCALES.items():
        assert fits[f"size {size}"]["shape"][1] < 3 < fits[f"size {size}"]["shape"][2]
        assert fits[f"size {size}"]["scale"][1] < scale < fits[f"size {size}"]["scale"][2]
    assert "For size large, replace at age" in said
    assert "Perfect warning would save at most" in said
    assert page.count('class="fitted"') == 2
    assert "alarm" not in said.lower()


def test_a_later_log_is_planned_and_reviewed_in_place_of_readings(site, tmp_path):
    later = plant(days=1700)[0].drop(columns="hours")
    found = site.review(later, data={"assets": MACHINES})
    assert (found["verdict"], found["seen"]) == ("keep", len(later) - len(LOG))
    later.to_csv(tmp_path / "log.csv", index=False)
    page = tmp_path / "plan.html"
    assert run(["plan", str(site.folder), str(tmp_path / "log.csv"), "--output", str(page)]) == 0
    assert "Replace now" in page.read_text()


def test_a_log_in_running_hours_ends_at_each_last_event_or_at_until():
    log = pd.DataFrame({"System": list("AABCCDE"), "Time": [900, 2000, 700, 800, 1500, 650, 990]})
    log["Type"] = [1, -1, -1, -1, 1, -1, -1]
    words = {"failure_words": [-1], "renewal_words": [1]}
    fleet = read(events=log, **words)
    assert fleet.lives.tolist() == [900, 1100, 700, 800, 700, 650, 990]
    assert fleet.was_replaced.tolist() == (log["Type"] == 1).tolist()
    meters = pd.DataFrame({"System": list("ABCDEF"), "now": [2100, 900, 1500, 700, 1000, 300]})
    longer = read(events=log, assets=meters, until="now", **words)
    running = ~longer.failed & ~longer.was_replaced
    assert longer.lives[running].tolist() == [100, 200, 50, 10, 300]
    with pytest.raises(WearwiseError, match=r"1 events come after 1800, first that of 'A' .*row 2"):
        read(events=log, until=1800, **words)


def test_components_of_a_log_alone_have_lives_of_their_own():
    log = LOG.drop(columns="hours").assign(part=np.resize(["seal", "bearing", "seal"], len(LOG)))
    fleet = read(events=log, assets=MACHINES, component="bearing", until="2025-01-01")
    assert fleet.failed.sum() == (log["part"] == "bearing").sum()
    assert fleet.last_time.max() == pd.Timestamp("2025-01-01")


@pytest.mark.parametrize(
    "headers",
    [("time", "event", "entry"), ("Duration", "observed", "start"), ("age", "failed", "t0")],
)
def test_a_table_of_lives_gives_the_weibull_that_made_it_despite_late_entry(headers):
    rng = np.random.default_rng(0)
    life, entry = 80 * rng.weibull(3.5, 3000), rng.uniform(0, 70, 3000).round(1)
    end = np.minimum(life, entry + 25).round(1)
    table = pd.DataFrame(dict(zip(headers, (end, life < entry + 25, entry), strict=True)))
    fleet = read(table[life > entry + 0.1].assign(last_reading=rng.normal()))
    fit = CensoredLives.of(fleet, fleet.age_known).weibull()
    assert (fit.shape, fit.scale) == pytest.approx((3.5, 80), rel=0.06)


def test_a_table_of_lives_is_trained_on_and_plans_each_machine_s_last(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"pump": np.repeat(range(30), 4), "hours": 900 * rng.weibull(3, 120)})
    table["status"] = np.resize(["failed", "failed", "failed", "running"], 120)
    trained = wearwise.train(table.round(), tmp_path / "run", costs=COSTS, logger="none")
    plan = trained.plan(table.round()).astype({"unit": int}).sort_values("unit")
    assert plan["cycle"].tolist() == table["hours"].round()[3::4].tolist()
    assert plan["due"].any()
    assert not trained.review(table.round())["anything_new"]
    assert not trained.plan(table.round().assign(status="failed"))["due"].any()


def test_a_life_that_ends_before_its_entry_is_named(tmp_path, capsys):
    (tmp_path / "lives.csv").write_text("time,event,entry\n5,1,0\n3,0,4\n9,1,2\n")
    message = refusal(capsys, ["check", tmp_path / "lives.csv"])
    assert "row 3, column 'time': this life ends at age 3, but enters at 4" in message


def test_a_log_given_as_readings_is_told_where_it_belongs():
    with pytest.raises(WearwiseError, match=r"give it as data\.events"):
        read(LOG[["machine", "hours"]].assign(failed=1))


@pytest.mark.parametrize(("after_failure", "warns"), [(1, False), (0.6, True)])
def test_a_repair_that_is_not_as_good_as_new_is_warned_of(after_failure, warns):
    log, machines = plant({"one": 200}, after_failure=after_failure)
    notes = read(events=log.drop(columns="hours"), assets=machines).notes
    assert any("not as good as new" in note.text for note in notes) == warns


def test_exponential_lives_get_no_age_in_at_least_18_of_20_logs():
    sources = []
    for seed in range(20):
        log, _ = plant({"one": 150}, machines=25, days=900, shape=1, seed=seed)
        replay = replay_of(read(events=log.drop(columns="hours")))
        sources.append(selection_of(replay, eto=risks(replay.inspections)).choose(ALL_FOLDS).source)
    assert sources.count("run_to_failure") >= 18


def test_a_log_with_no_failure_gets_the_plain_account(tmp_path, capsys):
    LOG.drop(columns="hours").assign(type="preventive").to_csv(tmp_path / "log.csv", index=False)
    words = [f"data.events={tmp_path}/log.csv", f"hydra.run.dir={tmp_path}/run", "logger=none"]
    assert run(["train", *words]) == 0
    assert "Carry on as you do: no failure is on record." in capsys.readouterr().out


def test_a_log_that_starts_after_the_run_s_end_is_refused_and_an_older_one_is_named(site):
    later = plant(days=1700)[0].drop(columns="hours")
    with pytest.raises(WearwiseError, match="Work in between is unknown"):
        site.review(later.sort_values("date").tail(40), data={"assets": MACHINES})
    older = site.review(later[later["date"] < "2023"], data={"assets": MACHINES})
    assert "before the end of what the run saw" in older["warnings"][0]


def test_a_stray_date_does_not_become_today():
    log = LOG.drop(columns="hours")
    log.loc[7, "date"] += pd.DateOffset(years=10)
    with pytest.raises(WearwiseError, match="row 8 is dated far after the rest"):
        read(events=log)


def test_a_column_of_dates_ends_each_record_and_is_remembered():
    ends = pd.to_datetime(np.resize(["2024-05-01", "2024-06-01"], len(MACHINES)))
    fleet = read(events=LOG.drop(columns="hours"), assets=MACHINES.assign(to=ends), until="to")
    assert set(fleet.last_time[~fleet.failed]) == set(ends.to_numpy())
    assert fleet.layout.until == "to"


def changed_log(change):
    log = LOG.drop(columns="hours")
    return {
        "resets": LOG.assign(hours=LOG.groupby("machine")["hours"].diff())
        .drop(columns="date")
        .dropna(),
        "twice": pd.concat([log, log[::2].assign(date=log["date"] + pd.Timedelta(days=2))]),
        "practice": log.assign(type=log["type"].mask(log["date"] > "2023-07", "preventive")),
    }[change]


@pytest.mark.parametrize(
    ("change", "words"),
    [("resets", "go up and down"), ("twice", "data.same_event=2d"), ("practice", "have changed")],
)
def test_a_log_that_may_mean_something_else_is_warned_of(change, words):
    assert any(words in note.text for note in read(events=changed_log(change)).notes if note.warns)


def test_r_s_row_names_are_no_obstacle_and_a_column_of_counts_is_asked_about(tmp_path):
    rows = "".join(f'"{n}",{7 * n * n},{n % 2}\n' for n in range(1, 9))
    (tmp_path / "r.csv").write_text(f'"","time","event"\n{rows}')
    assert read(tmp_path / "r.csv").failed.sum() == 4
    with pytest.raises(WearwiseError, match="'count' may say how many"):
        read(pd.DataFrame({"time": range(10, 300, 10), "event": 1, "count": range(29)}))


@pytest.fixture(scope="module")
def in_hours(tmp_path_factory):
    """A log in running hours, of machines that a repair leaves worse than new, and its run."""
    folder = tmp_path_factory.mktemp("in_hours")
    log = plant({"one": 200}, days=700, after_failure=0.5)[0].drop(columns="date")
    log.to_csv(folder / "log.csv", index=False)
    data = {"events": str(folder / "log.csv")}
    return log, wearwise.train(None, folder / "run", data=data, costs=COSTS, logger="none")


def test_a_plan_without_today_s_hours_is_no_all_clear(in_hours, tmp_path):
    _, trained = in_hours
    assert any("A plan will also need" in note for note in trained.notes)
    log, page = trained.folder.with_name("log.csv"), tmp_path / "plan.html"
    assert run(["plan", str(trained.folder), str(log), "--output", str(page)]) == 0
    assert '<header class="alert">' in page.read_text()
    assert "<h1>Mend the log first." in page.read_text()


def test_a_plan_repeats_that_repairs_are_imperfect_and_offers_no_charts(in_hours, tmp_path):
    log, trained = in_hours
    (log.groupby("machine")["hours"].max() + 300).rename("now").to_csv(tmp_path / "meters.csv")
    today = [f"--data=assets={tmp_path}/meters.csv", "--data=until=now"]
    files = [trained.folder, trained.folder.with_name("log.csv"), "--output", tmp_path / "p.html"]
    assert run(["plan", *map(str, files), *today]) == 0
    page = (tmp_path / "p.html").read_text()
    assert "<h1>Replace 40 of 40 units now." in page
    assert "not as good as new" in page
    assert "have charts" not in page


def test_a_table_of_lives_given_as_a_log_is_told_where_it_belongs():
    lives = pd.DataFrame({"time": [9, 30, 14, 52, 41, 7], "event": 1, "entry": [0, 3] * 3})
    with pytest.raises(WearwiseError, match="If each row is one life"):
        read(events=lives)
    assert any("'entry' is the age at which" in note.text for note in read(lives).notes)
