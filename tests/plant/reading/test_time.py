import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import DAY, dated, fleet, long, read, said, same, save, warnings_of

from wearwise.errors import WearwiseError

HOUR = DAY / 24


@pytest.fixture(scope="module")
def clean():
    return read(fleet(5))


@pytest.mark.parametrize(
    ("spelling", "every"),
    [
        *((s, DAY) for s in ("%Y%m%d", "%d%m%Y", "%y%m%d", "%d-%b-%y", "%d-%b-%Y", "%b %d, %Y")),
        *(
            (s, DAY)
            for s in ("%A, %d %B %Y", "%d.%m.%y", "%y-%m-%d", "%m/%d/%y", "%Y/%m/%d", "%d%b%Y")
        ),
        *((s, HOUR * 2) for s in ("%m/%d/%Y %I:%M %p", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d %I%p")),
        *((s, HOUR * 2) for s in ("%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%d-%b-%y %H:%M:%S.%f")),
        ("%Y-%m-%dT%H:%M+05:30", HOUR),
    ],
)
def test_dates_are_read_however_they_are_spelled(tmp_path, clean, spelling, every):
    table = dated(fleet(5), "2026-05-01", every, spelling)
    assert same(read(save(tmp_path / "a.csv", table)), clean)


STAMPS = {
    "no time at midnight": lambda t: t.dt.strftime("%d/%m/%Y %H:%M").str.removesuffix(" 00:00"),
    "no leading zeros": lambda t: t.dt.strftime("%m/%d/%Y %I:%M %p").str.replace(
        r"\b0(?=\d[/:])", "", regex=True
    ),
    "German months": lambda t: t.dt.strftime("%d. %b %Y %H:%M").str.replace("May", "Mai"),
    "zones": lambda t: t.dt.tz_localize("UTC").dt.tz_convert("America/New_York"),
    "zones as text": lambda t: t.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin").astype(str),
}


@pytest.mark.parametrize("form", STAMPS)
def test_times_of_day_are_read_however_they_are_spelled(clean, form):
    table = dated(fleet(5), "2026-03-20", HOUR * 6)
    assert same(read(table.assign(date=STAMPS[form](table["date"]))), clean)


def test_a_column_of_days_and_one_of_times_are_one_clock(clean):
    table = dated(fleet(5), every=HOUR)
    days, times = (table["date"].dt.strftime(spelling) for spelling in ("%Y-%m-%d", "%I:%M %p"))
    assert same(read(table.assign(date=days, time=times)), clean)
    assert same(read(table.assign(date=days, hour=table["date"].dt.hour)), clean)


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#VALUE!", "#N/A", "#WERT!", "#NAME?", "Err:502", "####"]
)
def test_a_spreadsheet_s_error_is_a_missing_reading(error):
    table = fleet(5).astype({"flow": str})
    table.loc[3, "flow"] = error
    found = read(table)
    assert np.isnan(found.readings).nonzero()[0].tolist() == [3]
    assert said(found, "1 missing readings")


@pytest.mark.parametrize(
    ("zone", "start", "every"),
    [
        ("Europe/Paris", "2025-10-24", HOUR),
        ("America/Chicago", "2025-11-01", HOUR / 4),
        ("Australia/Melbourne", "2026-04-03", HOUR),
    ],
)
@pytest.mark.parametrize("shape", ["wide", "long"])
def test_the_hour_that_repeats_at_a_clock_change_is_two_hours(clean, zone, start, every, shape):
    table = dated(fleet(5), start, every)
    table["date"] = table["date"].dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
    assert table.duplicated(["unit", "date"]).any()
    found = read(table if shape == "wide" else long(table, ["unit", "date", "failed"]))
    assert same(found, clean)
    assert said(found, "clock change", "data.timezone")


def test_a_stated_zone_closes_the_hour_that_spring_skips(clean):
    table = dated(fleet(5), "2026-03-27", HOUR)
    table["date"] = (
        table["date"].dt.tz_localize("UTC").dt.tz_convert("Europe/Rome").dt.tz_localize(None)
    )
    assert said(read(table), "5 skipped cycles")
    assert same(read(table, timezone="Europe/Rome"), clean)
    with pytest.raises(WearwiseError, match=r"data\.timezone: 'Rome'"):
        read(table, timezone="Rome")


def test_a_repeated_hour_on_an_ordinary_day_is_refused():
    table = dated(fleet(5), every=HOUR)
    table.loc[3, "date"] = table.loc[2, "date"]
    with pytest.raises(WearwiseError, match="duplicate"):
        read(table)


@pytest.mark.parametrize(("every", "step"), [("15min", "15min"), ("7D", "7d"), ("30s", "30s")])
def test_the_step_is_the_usual_gap_without_its_jitter(clean, every, step):
    table, gap = dated(fleet(5), every=pd.Timedelta(every)), pd.Timedelta(every)
    table["date"] += np.random.default_rng(0).uniform(-0.03, 0.03, len(table)) * gap
    found = read(table)
    assert (found.layout.step, same(found, clean)) == (step, True)


def test_a_step_of_the_wrong_kind_is_refused():
    with pytest.raises(WearwiseError, match=r"data\.step: .*timestamps"):
        read(dated(fleet(5)), step=1)
    with pytest.raises(WearwiseError, match=r"data\.step: .*numbers"):
        read(fleet(5), step="1d")


def offsets(table, low=100, high=3000):
    starts = np.random.default_rng(0).integers(low, high, table["unit"].nunique())
    return table["cycle"] + starts[pd.factorize(table["unit"])[0]]


@pytest.mark.parametrize("span", [(100, 3000), (45000, 45001)])
def test_a_plant_s_own_count_of_days_is_no_age(span):
    table = fleet().assign(cycle=offsets(fleet(), *span)).rename(columns={"cycle": "day"})
    assert same(read(table), read(fleet()))
    assert said(read(table), "far from age 0", "data.age_from=first_row")
    assert read(table, age_from="zero").first_cycle.min() > 100


def test_a_count_that_is_named_like_an_age_is_kept_and_doubted():
    table = fleet().assign(cycle=offsets(fleet()))
    assert said(read(table), "Warning", "far from age 0", "data.age_from=first_row")
    assert same(read(table, age_from="first_row"), read(fleet()))


def test_true_ages_that_start_in_mid_life_raise_no_alarm():
    table = fleet(12)
    found = read(table[table["cycle"] > offsets(table, 0, 120) - table["cycle"]])
    assert (found.first_cycle.max() > 60, warnings_of(found)) == (True, [])


@pytest.mark.parametrize("other", ["age", "age that ticks", "hour"])
def test_a_column_that_does_not_tell_the_time_gives_way_to_the_dates(other):
    table = dated(fleet(5), every=HOUR, name="datetime")
    years = table["unit"].str[1].astype(int)
    values = {
        "age": years,
        "age that ticks": years + (fleet(5)["cycle"] > 100),
        "hour": table["datetime"].dt.hour,
    }
    found = read(table.assign(**{other.split()[0]: values[other]}))
    assert found.lives.tolist() == read(fleet(5)).lives.tolist()
    assert said(found, "'datetime' tells the time")


def test_a_constant_age_with_no_other_clock_is_named_as_the_cause():
    with pytest.raises(WearwiseError, match=r"'cycle': does not rise.*data\.cycle"):
        read(fleet(5).assign(cycle=18))


@pytest.mark.parametrize("dates", [True, False])
def test_a_meter_that_stalls_adds_no_age(dates):
    table = fleet(5)
    table["hours"] = 24 * (table["cycle"] - table["cycle"] // 20)
    found = read(dated(table) if dates else table.drop(columns="cycle"))
    assert found.lives.tolist() == table.groupby("unit")["hours"].max().tolist()
    assert said(found, "'hours'", "stands still" if dates else "same")


@pytest.mark.parametrize("dates", [True, False])
def test_a_meter_that_starts_again_begins_a_life(dates):
    whole = fleet(censored=0.25)
    table = whole.assign(unit="M" + ((whole["unit"].str[1].astype(int) + 1) // 2).astype(str))
    if dates:
        days = table.groupby("unit").cumcount() * DAY + pd.Timestamp("2025-01-01")
        table = table.assign(date=days).sample(frac=1, random_state=0)
    found, clean = read(table), read(whole)
    assert (found.units[:3], found.machines[:3]) == (("M1#1", "M1#2", "M2#1"), ("M1", "M1", "M2"))
    assert (found.lives.tolist(), found.failed.tolist()) == (
        clean.lives.tolist(),
        clean.failed.tolist(),
    )
    assert np.array_equal(found.readings, clean.readings)


def test_a_meter_that_is_swapped_for_another_is_doubted():
    table = fleet(5).assign(failed=lambda t: 1 * ~t["unit"].duplicated(keep="last"))
    swapped = (table["unit"] == "P2") & (table["cycle"] > 100)
    renewed = read(dated(table.assign(hours=table["cycle"] - 100 * swapped)))
    assert said(renewed, "Warning", "no failure is marked", "data.cycle")
    slipped = read(dated(table.assign(hours=table["cycle"] - 30 * swapped)))
    assert said(slipped, "Warning", "goes back")
    assert same(slipped, read(fleet(5)))


def test_a_month_whose_spelling_changes_after_the_12th_is_not_taken_for_swapped():
    table = dated(fleet(5).query("cycle <= 28"), "2026-05-01")
    days = table["date"]
    spelled = days.dt.strftime("%Y-%m-%d").where(days.dt.day <= 12, days.dt.strftime("%d/%m/%Y"))
    assert same(read(table.assign(date=spelled)), read(table))
