"""The report's page and the plan's, and the terminal beside them, from runs on small fleets."""

import html
import re
import shutil
from pathlib import Path

import fleets
import numpy as np
import pandas as pd
import pytest
from runs import serve

from wearwise import plan
from wearwise.cli.main import run
from wearwise.plant.pages import plan_page
from wearwise.plant.pages.charts import trace
from wearwise.plant.planning.histories import gather_histories
from wearwise.plant.planning.schedule import make_schedules

pytestmark = pytest.mark.filterwarnings("ignore:check the notes")
WEAR, ODD_ID = "<b>vibration</b>", "<script>[bold]\x1b[2J"
QUICK = ("recipe.warm.steps=150", "inspection=5")


def named(table):
    return table.rename(columns={"vibration": WEAR, "age": "hours"}).replace("u0", ODD_ID)


@pytest.fixture(scope="module")
def worn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worn") / "run"
    return serve(folder, named(fleets.worn(40)), *QUICK, "data.cycle=hours")


@pytest.fixture(scope="module")
def today(worn):
    """Four units about to fail, four that soon will, and twelve young ones."""
    table = fleets.worn(20, seed=1)
    number = table["unit"].str[1:].astype(int)
    parts = [fleets.until(table[number < 4], 2), fleets.until(table[number.between(4, 7)], 25)]
    young = table[(number > 7) & (table["age"] <= 10)].drop(columns="failed")
    young.loc[young["unit"] == "u19", ["noise_a", "noise_b"]] = np.nan
    named(pd.concat([*parts, young])).to_csv(file := worn.parent / "today.csv", index=False)
    return file


def text_of(page):
    return " ".join(
        html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split()
    )


def sound(file):
    """A page that needs nothing else, and in which users' text stays text."""
    page = file.read_text()
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert not re.search(r"<script|<b>vibration|\x1b|url\(|\bnan\b|\binf\b", page)
    assert set(re.findall(r'href="#([^"]*)', page)) <= set(re.findall(r' id="([^"]*)', page))
    return page


def report(folder):
    assert run(["report", str(folder)]) == 0
    return text_of(sound(folder / "report.html"))


def page_of(folder, readings, output, *options):
    assert run(["plan", str(folder), str(readings), "--output", str(output), *options]) == 0
    return sound(output)


def listed(page, key):
    table = re.search(rf'<table class="units {key}">(.*?)</table>', page, re.S)
    rows = re.findall(r"<tr><td>(.*?)<td>", table[1]) if table else []
    return [text_of(row) for row in rows]


def schedule_of(folder, readings):
    options = {"policy": None, "capacity": None, "only_due": False, "seed": None, "data": {}}
    return make_schedules(folder, readings, **options).only


def test_a_report_leads_with_the_verdict_and_the_sensor_that_carries_the_wear(worn, capsys):
    capsys.readouterr()
    for said in (report(worn), capsys.readouterr().out):
        ahead = said.partition("How the model was trained")[0]
        assert re.search(r"Use the model\. It would have cost \d+% less than the best", ahead[:200])
        assert f"The sensor that matters: {WEAR}" in ahead
        assert "every 5 hours" in ahead
        assert not re.search(r"ETO|IEO|[Rr]egret|NLL|\bcso\b", ahead)
    assert "Columns: unit 'unit', cycle 'hours'" in report(worn)
    assert (worn / "summary.md").read_text().startswith("Use the model.")
    assert "**ETO** (estimate, then optimise)" in (worn / "summary.md").read_text()
    assert all((worn / name).is_file() for name in ("summary.csv", "comparison.csv", "summary.tex"))


def test_on_noise_no_sensor_is_said_to_matter_and_both_pages_give_the_simple_rule(tmp_path):
    folder = serve(tmp_path / "run", fleets.noise(4, units=60), *QUICK)
    said = report(folder)
    assert "No sensor is shown to matter" in said
    rule = re.search(r"Do not use the sensors: (replace at age \d+)\.", said)[1]
    today = fleets.until(fleets.noise(4, units=30, seed=1), 1)
    today[(today["unit"] != "u0") | (today["age"] < 3)].to_csv(tmp_path / "t.csv", index=False)
    page = page_of(folder, tmp_path / "t.csv", tmp_path / "plan.html")
    assert f"The rule: {rule}." in text_of(page)
    assert "short history" not in page


def test_a_run_that_tested_nothing_gets_a_page_that_claims_nothing(tmp_path):
    folder = serve(tmp_path / "run", fleets.worn(20), "recipe.warm.steps=60", "fold=null")
    said = report(folder)
    assert "No saving is proven. No unit was held out" in said
    assert "% less" not in said


def test_the_page_tells_what_to_do_now_from_what_is_forecast(worn, today, tmp_path):
    page, table = page_of(worn, today, tmp_path / "plan.html"), plan(worn, today)
    assert "Replace 4 of 20 units now." in page
    assert set(listed(page, "now")) == {"<script>[bold]?[2J", "u1", "u2", "u3"}
    assert listed(page, "later") == table.query("due and slot >= 5")["unit"].tolist()
    assert {"u4", "u5", "u6", "u7"} <= set(listed(page, "later"))
    assert page.count("<article") == table["due"].sum() == page.count('class="band"') / 3
    assert "Check: few recent readings of noise_a, noise_b" in page
    assert "heck the notes" not in page
    assert "The evidence. Use the model." in text_of(page)


def test_units_that_find_no_room_are_on_the_first_screen(worn, today, tmp_path):
    page = page_of(worn, today, tmp_path / "plan.html", "--capacity", "3")
    assert "Replace 3 of 20 units now. For 1 more there is no room." in page
    assert len(listed(page, "crowded")) == 1
    assert "up to 3 units in a slot, of a capacity of 3" in page


def test_parts_to_order_are_listed_though_their_units_are_not_to_be_replaced_yet(
    today, tmp_path, capsys
):
    spares = ("lead_time=20", "costs.holding=1", "costs.stockout=20", "controls=[decision_rule]")
    folder = serve(tmp_path / "run", named(fleets.worn(30)), *QUICK, "data.cycle=hours", *spares)
    said = report(folder)
    assert "Parts take 20 hours" in said
    assert "Same, parts ordered on need" in said
    assert "**decision_rule** is a network" in (folder / "summary.md").read_text()
    page, table = page_of(folder, today, tmp_path / "plan.html"), plan(folder, today)
    assert len(listed(page, "order")) == table["order"].sum() > len(listed(page, "now"))
    assert f"Parts to order now: {table['order'].sum()} units" in capsys.readouterr().out


def test_a_page_that_leaves_out_charts_says_so_and_lists_every_due_unit(
    worn, today, tmp_path, monkeypatch
):
    monkeypatch.setattr(plan_page, "MOST_CARDS", 2)
    page = page_of(worn, today, tmp_path / "plan.html")
    assert page.count("<article") == 2
    assert "2 of these 4 units have charts" in page
    assert len(listed(page, "now") + listed(page, "later")) == plan(worn, today)["due"].sum()


def test_the_risk_that_is_drawn_is_what_earlier_plans_would_have_stated(worn, today):
    schedule, rows = schedule_of(worn, today), pd.read_csv(today).query("unit == 'u2'")
    place = schedule.readings.fleet.units.index("u2")
    history = gather_histories(schedule, [place]).units[place]
    assert history.sensors[0].name == WEAR
    assert history.sensors[0].values == pytest.approx(rows[WEAR])
    for at in (-1, -4, 10):
        earlier = plan(worn, rows[rows["hours"] <= history.risk_ages[at]])
        assert history.risks[at] == pytest.approx(earlier["risk_next"][0], rel=1e-3, abs=1e-7)


def test_a_chart_of_a_long_record_keeps_a_spike_of_one_row():
    values = np.zeros(10_000)
    values[4321] = 7
    drawn = trace("errors", "main", np.linspace(0, 1, len(values)), values, spell=str)
    assert " 432 0 " in drawn.points
    assert len(drawn.points) < 1000


def test_the_terminal_shows_due_and_doubtful_units_and_counts_the_rest(worn, today, capsys):
    table = plan(worn, today)
    capsys.readouterr()
    assert run(["plan", str(worn), str(today)]) == 0
    said, err = capsys.readouterr()
    shown = set(re.findall(r"^u\d+", said, re.M))
    assert shown == {*table[table["due"]]["unit"], "u19"} - {ODD_ID}
    assert len(shown) < 19
    assert f"{(~table['due']).sum()} not due" in said
    assert f"{WEAR} up from" in said
    assert table.attrs["title"] in said
    assert "\x1b" not in said + err


def test_a_long_list_is_cut_short_in_the_terminal_but_keeps_a_doubtful_unit(worn, tmp_path, capsys):
    table = fleets.worn(70, seed=2)
    odd = fleets.until(table.query("unit == 'u1'"), 30).assign(unit="odd", noise_a=np.nan)
    today = pd.concat([fleets.until(table, 20), odd])
    named(today).to_csv(file := tmp_path / "today.csv", index=False)
    assert run(["plan", str(worn), str(file), "--output", str(tmp_path / "plan.csv")]) == 0
    said = capsys.readouterr().out
    assert pd.read_csv(tmp_path / "plan.csv")["unit"].tolist().index("odd") > 30
    assert re.search(r"^odd .* Check: few recent readings of noise_a", said, re.M)
    assert len(re.findall(r"^u\d+", said, re.M)) <= 20
    assert "more; --output FILE holds all" in said


def test_a_plan_does_without_the_verdict_if_the_run_s_tables_are_gone(worn, today, tmp_path):
    (shutil.copytree(worn, tmp_path / "run") / "backtest.csv").unlink()
    page = page_of(tmp_path / "run", today, tmp_path / "plan.html")
    assert "Replace 4 of 20" in page
    assert "The evidence." not in page


def test_a_run_of_format_1_plans_to_a_page(tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "storage" / "format_1", tmp_path / "old")
    page = page_of(old, old / "readings.csv", tmp_path / "plan.html")
    assert page.count("<article") == pd.read_csv(old / "plan.csv")["due"].sum() > 0
    assert "On simulated data" in page
