import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import (
    DAY,
    dated,
    fleet,
    left,
    lives_of,
    marked,
    plant,
    read,
    said,
    same,
    save,
    true_lives,
    warnings_of,
)

from wearwise.errors import WearwiseError

READINGS, ORDERS, MACHINES = plant().readings, plant().work_orders, plant().machines
FAILED = ORDERS["type"] == "corrective"


@pytest.fixture(scope="module")
def clean():
    return read(READINGS, events=ORDERS, assets=MACHINES)


def typed(failure, renewal, name="type"):
    return ORDERS.drop(columns="type").assign(**{name: np.where(FAILED, failure, renewal)})


def test_work_orders_cut_each_record_into_its_true_lives(clean):
    assert lives_of(clean) == true_lives(plant())
    assert clean.units[:2] == ("simulated-1#1", "simulated-1#2")
    assert (clean.ageless, warnings_of(clean)) == (frozenset(), [])


def test_an_event_before_the_first_reading_gives_the_age_and_without_one_it_is_unknown(clean):
    earlier = MACHINES.rename(columns={"installed": "date"}).assign(type="preventive")
    assert lives_of(read(READINGS, events=pd.concat([ORDERS, earlier]))) == lives_of(clean)
    found = read(READINGS, events=ORDERS)
    assert found.ageless == {unit for unit in found.units if unit.endswith("#1")}
    assert said(found, "6 lives", "unknown age")


LOGS = {
    "codes": lambda: typed("CM", "PM", "Work Type"),
    "phrases": lambda: typed("Unplanned replacement", "Planned repair", "WO type"),
    "an unusual header": lambda: typed("Breakdown", "Preventive Maintenance", "why"),
    "the opposite flag": lambda: typed("no", "yes", "planned"),
    "other headers": lambda: ORDERS.rename(
        columns={"order": "id", "machine": "Funktionsort", "date": "am"}
    ),
    "other spellings of ids": lambda: ORDERS.assign(
        machine=ORDERS["machine"].str.replace("simulated-", "SIMULATED 00")
    ),
    "times of day": lambda: ORDERS.assign(date=ORDERS["date"] + DAY * 0.6),
    "another date format": lambda: ORDERS.assign(date=ORDERS["date"].dt.strftime("%d-%b-%y")),
    "packed dates": lambda: ORDERS.assign(date=ORDERS["date"].dt.strftime("%Y%m%d").astype(int)),
    "a spreadsheet's days": lambda: ORDERS.assign(
        date=(ORDERS["date"] - pd.Timestamp("1899-12-30")).dt.days
    ),
    "opened and closed": lambda: ORDERS.assign(closed=ORDERS["date"] + 2 * DAY).rename(
        columns={"date": "opened"}
    ),
    "created and completed": lambda: ORDERS.assign(
        created=ORDERS["date"] - ~FAILED * 6 * DAY, date=ORDERS["date"] + FAILED * 1 * DAY
    ).rename(columns={"date": "completed"}),
    "inspections": lambda: pd.concat(
        [ORDERS, ORDERS.assign(type="Inspection", date=ORDERS["date"] - 30 * DAY)]
    ),
    "cancelled orders": lambda: pd.concat(
        [
            ORDERS.assign(status="Closed"),
            ORDERS.assign(status="Cancelled", date=ORDERS["date"] - 30 * DAY),
        ]
    ),
    "a description": lambda: ORDERS.assign(text="replaced bearing after failure"),
    "only a description": lambda: typed("Failure, replaced", "Scheduled overhaul", "text"),
    "empty rows": lambda: ORDERS.astype(object).reindex([0, -1, *ORDERS.index[1:], -1]),
    "a flag beside a type": lambda: pd.concat(
        [
            ORDERS.assign(failed=FAILED),
            ORDERS.assign(type="Inspection", failed=False, date=ORDERS["date"] - 30 * DAY),
        ]
    ),
    "rows twice": lambda: pd.concat([ORDERS, ORDERS])[::-1],
}


def test_days_and_months_that_a_spreadsheet_swapped_are_swapped_back(tmp_path, clean):
    cells = [
        day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"
        for day in ORDERS["date"]
    ]
    ORDERS.assign(date=cells).to_excel(log := tmp_path / "log.xlsx", index=False)
    found = read(READINGS, events=log, assets=MACHINES)
    assert same(found, clean)
    assert said(found, "Warning", "swapped back")


@pytest.mark.parametrize("form", LOGS)
def test_a_log_as_plants_keep_it_gives_the_same_lives(tmp_path, clean, form):
    log = save(tmp_path / "log.csv", LOGS[form](), sep=";")
    found = read(READINGS, events=log, assets=MACHINES)
    assert (same(found, clean), warnings_of(found)) == (True, [])


def test_a_stated_date_format_may_be_the_log_s_alone():
    early = ORDERS.assign(date=ORDERS["date"].map(lambda day: day.replace(day=1)))
    log, table = early.assign(date=early["date"].dt.strftime("%d/%m/%Y")), READINGS.astype(str)
    with pytest.raises(WearwiseError, match=r"two ways\. Set data\.date_format to '%d/%m/%Y'"):
        read(table, events=log)
    assert same(read(table, events=log, date_format="%d/%m/%Y"), read(READINGS, events=early))


def test_a_workbook_may_hold_all_three_tables(tmp_path, clean):
    with pd.ExcelWriter(book := tmp_path / "plant.xlsx") as writer:
        for name, table in {"Data": READINGS, "Orders": ORDERS, "Pumps": MACHINES}.items():
            table.to_excel(writer, sheet_name=name, index=False)
    assert same(read(book / "Data", events=book / "Orders", assets=book / "Pumps"), clean)


def test_a_plant_s_own_words_are_asked_for_and_never_guessed(clean):
    log = pd.concat([typed("Z2", "Z1"), ORDERS.assign(type="Z9", date=ORDERS["date"] - 9 * DAY)])
    with pytest.raises(WearwiseError, match=r"'Z9' \(14\), 'Z2' .*data\.failure_words"):
        read(READINGS, events=log)
    assert same(
        read(READINGS, events=log, assets=MACHINES, failure_words="z2", renewal_words="Z1"), clean
    )


def test_a_word_for_failure_that_the_log_lacks_is_named_as_the_cause():
    with pytest.raises(WearwiseError, match=r"no unit failed.*a word of data\.failure_words"):
        read(READINGS, events=typed("Z2", "Z1", "code"), failure_words="Z3")


def test_a_log_without_failures_is_explained_alike_whatever_its_file_is_called(tmp_path):
    said = []
    for name in ("events.csv", "orders.csv"):
        typed("Z2", "Z1", "code").to_csv(tmp_path / name, index=False)
        with pytest.raises(WearwiseError, match=r"Columns: .* 0 failures and") as refusal:
            read(READINGS, events=str(tmp_path / name), failure_words="Z3")
        said.append(str(refusal.value).replace(name, "the log"))
    assert said[0] == said[1]


def test_logs_of_several_components_are_read_for_one(clean):
    own = ORDERS[["date", "machine"]].assign(comp="bearing")
    other = own.assign(comp="seal", date=own["date"] - 20 * DAY)
    logs = {
        "events": pd.concat([own[FAILED], other]).rename(columns={"comp": "failure"}),
        "renewals": pd.concat([own, other]),
    }
    assert same(read(READINGS, assets=MACHINES, component="Bearing", **logs), clean)
    assert said(read(READINGS, **logs), "Warning", "'bearing', 'seal'", "data.component")
    with pytest.raises(WearwiseError, match=r"data\.component: .*'shaft'.*'bearing', 'seal'"):
        read(READINGS, component="shaft", **logs)


def test_events_without_a_machine_and_machines_without_readings_are_listed():
    found = read(READINGS.query("machine != 'simulated-2'"), events=ORDERS, assets=MACHINES[:-1])
    assert said(found, "Warning", "match no machine", "'simulated-2'")
    assert said(found, "have no readings", "'simulated-2'")
    assert said(found, "Warning", "are not in", "'simulated-6'")
    with pytest.raises(WearwiseError, match=r"data\.events: .*none of the machines.*'X'"):
        read(READINGS, events=ORDERS.assign(machine="X").drop(columns="order"))


def test_a_failure_on_a_day_without_a_reading_still_ends_its_life_on_that_day(clean):
    found = read(READINGS[~marked(plant())], events=ORDERS, assets=MACHINES)
    assert (lives_of(found), warnings_of(found)) == (lives_of(clean), [])


def test_a_failure_long_after_the_readings_end_is_not_one_at_their_end():
    found = read(READINGS[READINGS["date"] < "2024-08-01"], events=ORDERS)
    late = ORDERS[FAILED & (ORDERS["date"] < "2024-08-12")]
    assert 0 < found.failed.sum() <= len(late) < FAILED.sum()


def test_a_log_may_count_in_the_readings_own_numbers(clean):
    def counted(table):
        return table.assign(date=(table["date"] - READINGS["date"].min()).dt.days + 1)

    earlier = MACHINES.rename(columns={"installed": "date"}).assign(type="preventive")
    readings, log = (
        counted(t).rename(columns={"date": "day"}) for t in (READINGS, pd.concat([ORDERS, earlier]))
    )
    assert lives_of(read(readings, events=log)) == lives_of(clean)
    with pytest.raises(WearwiseError, match=r"log's times are dates.*data\.cycle"):
        read(readings, events=ORDERS)


def test_a_dated_log_cuts_a_meter_s_record_where_the_dates_say(clean):
    table = READINGS.assign(hours=READINGS.groupby("machine").cumcount() * 10 + 10)
    assert read(table, events=ORDERS).lengths.tolist() == clean.lengths.tolist()
    found = read(table, events=ORDERS, cycle="hours")
    later = np.array([not unit.endswith("#1") for unit in found.units])
    assert found.lives[later].tolist() == (clean.lives[later] * 10).tolist()


@pytest.mark.parametrize(("yes", "no"), [(1, None), (1, 0), ("x", ""), ("bearing", "none")])
def test_marks_in_the_table_end_lives_and_the_last_life_runs_on(yes, no):
    table = READINGS.assign(failure=np.where(marked(plant()), yes, no))
    found = read(table, component="bearing" if yes == "bearing" else None)
    assert same(found, read(READINGS, events=ORDERS[FAILED]))
    assert found.failed.sum() == FAILED.sum() == len(found.units) - 6


def test_a_flag_that_stays_on_is_asked_about():
    table = fleet().assign(failed=lambda t: 1 * (left(t) < 10))
    with pytest.raises(WearwiseError, match=r"row \d+.*to row \d+.*data\.failure_at=first_mark"):
        read(table)
    lives = read(fleet()).lives
    assert read(table, failure_at="last_mark").lives.tolist() == lives.tolist()
    assert read(table, failure_at="first_mark").lives.tolist() == (lives - 9).tolist()


def test_the_days_that_a_machine_is_down_belong_to_no_life(clean):
    down = (
        pd.Series(marked(plant()))
        .groupby(READINGS["machine"])
        .transform(lambda m: m.rolling(4, 1).max())
    )
    status = np.select([down == 1, marked(plant(), "preventive")], ["broken", "planned"], "running")
    found = read(READINGS.assign(status=status))
    assert found.lengths.sum() == clean.lengths.sum() - (down == 1).sum() + FAILED.sum()
    assert said(found, "stays on", "row")


def test_text_and_asset_columns_become_traits(clean):
    heavy = [int(machine[-1]) % 2 for machine in clean.machines]
    assert clean.traits["type=heavy"].tolist() == heavy == (1 - clean.traits["type=light"]).tolist()
    listed = MACHINES.assign(
        kw=[5, 9, 5, 9, 7, None], serial=list("abcdef"), status=["ok", "failed"] * 3
    )
    found = read(READINGS, events=ORDERS, assets=listed)
    assert list(found.traits) == ["kw", "type=heavy", "type=light"]
    assert np.isnan(found.traits["kw"][-1])
    assert said(found, "Left out", "'serial', 'status'")
    assert same(read(READINGS.merge(MACHINES), events=ORDERS), clean)


def test_a_type_is_the_same_in_any_case_and_may_look_like_a_number():
    table = fleet()
    kinds = table["unit"].map(
        {f"P{n}": kind for n, kind in enumerate(["200", "200B", "200B", "200b. "] * 3)}
    )
    assert list(read(table.assign(model=kinds)).traits) == ["model=200", "model=200B"]


def test_settings_may_be_words_and_other_changing_text_is_used_only_if_asked_for():
    table = fleet().assign(mode=lambda t: np.where(t["cycle"] % 3, "full", "idle"))
    found = read(table, settings="mode")
    assert found.setting_names == ("mode=full", "mode=idle")
    assert found.settings[:3].tolist() == [[1, 0], [1, 0], [0, 1]]
    assert said(read(table), "Left out", "'mode'", "data.settings")
    assert read(table, sensors=["flow", "mode"]).sensor_names == ("flow", "mode=full", "mode=idle")


def test_a_log_of_two_columns_may_end_each_row_in_a_delimiter(tmp_path):
    log = save(tmp_path / "a.csv", ORDERS[FAILED][["machine", "date"]], lineterminator=",\n")
    assert read(READINGS, events=log).failed.sum() == FAILED.sum()


def test_words_of_failure_under_an_unusual_header_are_not_taken_for_a_type():
    table = fleet(censored=0.5).replace({"failed": {0: "NORMAL", 1: "BROKEN"}})
    table = table.rename(columns={"failed": "verdict"})
    with pytest.raises(WearwiseError, match=r"'verdict' may say which units failed.*data\.failed"):
        read(table)
    assert read(table, failed="verdict").failed.sum() == 4


def test_two_different_rows_for_one_machine_are_refused():
    listed = pd.concat([MACHINES, MACHINES[:1].assign(type="other")])
    with pytest.raises(WearwiseError, match=r"assets, row 7, column 'type'.*data\.assets"):
        read(READINGS, events=ORDERS, assets=listed)


def test_dates_of_installation_give_the_ages_of_single_lives():
    table = dated(fleet()).query("date > '2025-02-01'")
    listed = pd.DataFrame({"unit": table["unit"].unique(), "Install date": "2025-01-05"})
    assert read(table, assets=listed).lives.tolist() == read(fleet()).lives.tolist()
