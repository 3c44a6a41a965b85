import csv
import gzip

import numpy as np
import pandas as pd
import pytest
from plant.reading.exports import said

from wearwise.data.scaling import Scaler
from wearwise.datasets.simulator import simulate, to_frame
from wearwise.errors import WearwiseError
from wearwise.plant.reading.files import text
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.reader import read_table
from wearwise.plant.reading.training import read_training_table


@pytest.fixture
def frame(frame):
    ids = {"simulated-1": "007", "simulated-2": "Pompe-é", "simulated-3": "NA"}
    failed = (frame["unit"] != "simulated-4").astype(int)
    sensors = frame.columns[3:]
    exact = {name: frame[name].astype(float).round(3) for name in sensors}
    return frame.assign(unit=frame["unit"].replace(ids), failed=failed, **exact)


def load(tmp_path, content, **options):
    path = tmp_path / "flotte (1) [é].dat"
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_training_table(path, TableOptions(**options))


def european(frame):
    return frame.to_csv(index=False, sep=";", decimal=",")


def flags(frame, yes, no, name="failed"):
    return frame.assign(failed=np.where(frame["failed"], yes, no)).rename(columns={"failed": name})


def last_row_only(frame):
    return frame.assign(failed=frame["failed"] * ~frame["unit"].duplicated(keep="last"))


VARIANTS = {
    "bom": lambda f: f.to_csv(index=False).encode("utf-8-sig"),
    "utf-16": lambda f: f.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: f.to_csv(index=False).encode("utf-16-be"),
    "windows": lambda f: f.to_csv(index=False, lineterminator="\r\n").encode("cp1252"),
    "old mac": lambda f: f.to_csv(index=False, lineterminator="\r"),
    "decimal commas": european,
    "quoted decimal commas": lambda f: f.to_csv(index=False, decimal=","),
    "all quoted": lambda f: f.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "aligned": lambda f: f.to_string(index=False),
    "spaces": lambda f: f.to_csv(index=False).replace(",", " , "),
    "headers": lambda f: f.rename(columns=lambda c: f" {c.replace('_', ' ').upper()} "),
    "title": lambda f: "Fleet export, plant 3, 2026\n\n" + european(f),
    "padded title": lambda f: "Export" + ";" * 12 + "\n" + european(f),
    "row of units": lambda f: f.to_csv(index=False).replace("\n", "\n,h,," + "bar," * 9 + "V\n", 1),
    "empty rows": lambda f: european(f).replace("\n007;9;", "\n\n  \n" + ";" * 12 + "\n007;9;"),
    "saved index": lambda f: f.to_csv(),
    "saved index twice": lambda f: f.reset_index(names="Unnamed: 0").to_csv(),
    "row names": lambda f: f.to_csv(index_label=False),
    "trailing delimiters": lambda f: (
        f.to_csv(index=False).replace("\n", ",\n").replace(",\n", "\n", 1)
    ),
    "shuffled": lambda f: f.sample(frac=1, random_state=0)[f.columns[::-1]],
    "repeated rows": lambda f: pd.concat([f, f.iloc[::50]]),
    "yes and no": lambda f: flags(f, "Yes", "no"),
    "true and false": lambda f: flags(f, "TRUE", "FALSE"),
    "censored": lambda f: flags(f, 0, 1, "Censored"),
    "status": lambda f: flags(f, "failed", "running", "status"),
    "in service": lambda f: flags(f, "Failed", "In service", "status"),
    "removal reason": lambda f: flags(f, "Failure", "Suspended", "Removal Reason"),
    "flag on the last row": last_row_only,
    "comments": lambda f: f.assign(comment=np.where(f.index % 9, "", 'oil, "dark"\nchecked')),
    "constant": lambda f: f.assign(rated_speed=1450),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, frame, variant):
    assert load(tmp_path, VARIANTS[variant](frame)).digest() == load(tmp_path, frame).digest()


def test_the_clean_file_reads_as_written(tmp_path, frame):
    fleet = load(tmp_path, frame)
    assert fleet.units[:5] == ("007", "NA", "Pompe-é", "simulated-4", "simulated-5")
    assert fleet.failed.tolist() == [unit != "simulated-4" for unit in fleet.units]
    assert np.array_equal(fleet.readings[:50], simulate(units=1).readings[:50])


def test_other_formats_read_as_the_clean_file(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    frame.set_index(["unit", "cycle"]).to_parquet(tmp_path / "indexed.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(frame.to_csv(index=False).encode()))
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"about": ["An export"]}).to_excel(book, sheet_name="Read me")
        frame.to_excel(book, sheet_name="Fleet", startrow=2, startcol=1)
    digests = {
        read_training_table(file, TableOptions()).digest() for file in list(tmp_path.iterdir())
    }
    assert digests == {load(tmp_path, frame).digest()}


def test_a_file_of_many_chunks_reads_the_same_and_keeps_its_row_numbers(
    tmp_path, frame, monkeypatch
):
    clean = load(tmp_path, frame).digest()
    monkeypatch.setattr(text, "_CHUNK", 5000)
    assert load(tmp_path, VARIANTS["comments"](frame)).digest() == clean
    with pytest.raises(WearwiseError, match="row 2003, column 'flow'"):
        load(tmp_path, " \n" + edit(frame, 2000, "flow", "ERR").to_csv(index=False))


def test_thousands_separators_follow_the_file_s_decimal_mark(tmp_path, frame):
    counts = [f"{1000 + n % 7:,}" for n in range(len(frame))]
    english = load(tmp_path, frame.assign(aaa=counts))
    german = load(tmp_path, european(frame.assign(aaa=[c.replace(",", ".") for c in counts])))
    assert english.readings[:3, 0].tolist() == german.readings[:3, 0].tolist() == [1000, 1001, 1002]


def test_a_number_that_can_be_read_two_ways_needs_a_stated_decimal(tmp_path, frame):
    table = frame[["unit", "cycle"]].assign(load=[f"1,{n % 900 + 100}" for n in range(len(frame))])
    with pytest.raises(WearwiseError, match=r"row 2, column 'load'.*data\.decimal"):
        load(tmp_path, table)
    assert load(tmp_path, table, decimal="comma").readings[0, 0] == pytest.approx(1.1)


def edit(frame, row, column, value):
    frame = frame.astype({column: object})
    frame.loc[row, column] = value
    return frame


def test_gaps_are_filled_from_the_past_and_counted(tmp_path, frame):
    fleet = load(tmp_path, edit(edit(frame, 4, "flow", "n/a"), 0, "current", None).drop([8, 9]))
    scaled, flow = Scaler.fit(fleet).transform(fleet), fleet.sensor_names.index("flow")
    assert scaled[4, flow] == scaled[3, flow]
    assert np.array_equal(scaled[8:10], scaled[[7, 7]])
    assert np.isfinite(scaled).all()
    assert said(fleet, "2 skipped cycles filled from the past.")
    assert said(fleet, "2 missing readings filled from the past.")


def life(frame):
    return frame.groupby("unit")["cycle"].transform("max")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("RUL", lambda f: f["flow"] * 2),
        ("Time to failure (h)", lambda f: f["flow"] * 2),
        ("remainingLife", lambda f: f["flow"] * 2),
        ("x", lambda f: life(f) - f["cycle"]),
        ("x", lambda f: (life(f) - f["cycle"]).clip(upper=125)),
        ("x", lambda f: (life(f) - f["cycle"] < 30).astype(int)),
        ("x", lambda f: f["cycle"] / life(f)),
        ("x", life),
        ("Repair cost", lambda f: (f["cycle"] == life(f)) * f["flow"]),
        ("Work order", lambda f: f["flow"].where(f["cycle"] == life(f))),
    ],
)
def test_a_column_that_gives_away_the_answer_is_no_sensor(tmp_path, frame, name, values):
    fleet = load(tmp_path, frame.assign(**{name: values(frame)}))
    assert len(fleet.sensor_names) == 10
    assert said(fleet, "give away the answer", repr(name))


def stamped(frame, spelling="%Y-%m-%d %H:%M"):
    times = pd.Timestamp("2025-01-01") + pd.to_timedelta(frame["cycle"] * 6, unit="h")
    return frame.assign(cycle=times.dt.strftime(spelling)).rename(columns={"cycle": "Timestamp"})


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %H:%M"]
)
def test_timestamps_with_a_step_read_as_cycles(tmp_path, frame, spelling):
    assert (
        load(tmp_path, stamped(frame, spelling), step="6h").digest()
        == load(tmp_path, frame).digest()
    )


def test_dates_that_can_be_read_two_ways_need_a_stated_format(tmp_path, frame):
    table = stamped(frame[frame["cycle"] < 40], "%d/%m/%Y %H:%M")
    with pytest.raises(WearwiseError, match=r"two ways.*data\.date_format"):
        load(tmp_path, table, step="6h")
    assert load(tmp_path, table, step="6h", date_format="%d/%m/%Y %H:%M").lengths[0] == 39


def test_uneven_hours_move_to_the_nearest_of_their_usual_step(tmp_path, frame):
    jitter = np.random.default_rng(0).integers(-9, 10, len(frame))
    table = frame.assign(cycle=frame["cycle"] * 100 + jitter)
    assert load(tmp_path, table).digest() == load(tmp_path, table, step=100).digest()
    assert np.array_equal(load(tmp_path, table, step=100).lengths, load(tmp_path, frame).lengths)


REFUSED = {
    "row 12, column 'flow': 'ERR' is not a number": lambda f: edit(f, 10, "flow", "ERR"),
    "row 12, column 'flow': inf": lambda f: edit(f, 10, "flow", "inf"),
    "row 12, column 'unit': is empty": lambda f: edit(f, 10, "unit", ""),
    "row 12, column 'cycle': is empty": lambda f: edit(f, 10, "cycle", None),
    "row 2, column 'cycle': is negative": lambda f: f.assign(cycle=f["cycle"] - life(f)),
    "row 12, column 'cycle': comes": lambda f: edit(f, 10, "cycle", 99999),
    "row 12, column 'failed': 'maybe'": lambda f: edit(f, 10, "failed", "maybe"),
    "column 'failed': the flag changes": lambda f: edit(f, 10, "failed", 0),
    "row 12, column .*conflicts with .* in row 11": lambda f: edit(f, 10, "cycle", 10),
    "row 3: 12 cells under 13": lambda f: f.to_csv(index=False).replace("007,2,", "007,"),
    "row 3: .*(quote|cells)": lambda f: f.to_csv(index=False).replace("007,2,", '007,2,"'),
    "too few units": lambda f: f[f["unit"].isin(["007", "NA"])],
    "no unit failed.*'failed'": lambda f: f.assign(failed=0),
    r"no unit column.*data\.unit": lambda f: f.rename(columns={"unit": "thing"}),
    "could each be the unit column": lambda f: f.assign(asset="a"),
    "two columns named 'flow'": lambda f: f.rename(columns={"current": "flow"}),
    r"data\.failed='status'": lambda f: flags(f, 1, 0, "status"),
    "'kaput' may say which units failed": lambda f: flags(f, 1, 0, "kaput"),
    "is empty": lambda f: "",
    "no rows": lambda f: f.head(0),
    "Cannot read": lambda f: b"PAR1 and then nothing",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, frame, cause):
    with pytest.raises(WearwiseError, match=cause) as error:
        load(tmp_path, REFUSED[cause](frame))
    assert "flotte (1)" in str(error.value)


def test_another_code_page_is_not_mistaken_for_windows_1252(tmp_path, frame):
    content = frame.replace({"Pompe-é": "Насос"}).to_csv(index=False).encode("cp1251")  # noqa: RUF001
    with pytest.raises(WearwiseError, match=r"data\.encoding"):
        load(tmp_path, content)
    assert load(tmp_path, content, encoding="cp1251").units[-1].encode("cp1251") in content


def test_no_column_is_left_out_in_silence(tmp_path, frame):
    extra = {"battery": frame["flow"], "site": "north", "rated": 1, "RUL": frame["flow"]}
    account = " ".join(map(str, load(tmp_path, frame.assign(**extra), unit="unit").notes))
    assert [repr(name) in account for name in extra] == [True] * 4


def test_a_logger_s_own_markers_can_be_named_as_missing(tmp_path, frame):
    coded = edit(frame, 4, "flow", -9999.0)
    assert said(load(tmp_path, coded), "data.missing=-9999")
    named = load(tmp_path, edit(coded, 9, "flow", "Bad Input"), missing=[-9999, "bad input"])
    assert (
        named.digest() == load(tmp_path, edit(edit(frame, 4, "flow", ""), 9, "flow", "")).digest()
    )


def test_a_mistyped_id_gets_a_warning(tmp_path, frame):
    notes = map(str, load(tmp_path, edit(frame, 10, "unit", "OO7")).notes)
    assert any("check their ids: 'OO7'" in note for note in notes)


def test_columns_can_be_named(tmp_path, frame):
    table = frame.rename(columns={"unit": "Nr.", "cycle": "Läufe", "failed": "kaputt"})
    named = {
        "unit": "nr",
        "cycle": "läufe",
        "failed": "Kaputt",
        "settings": "flow",
        "ignore": "current",
    }
    fleet = load(tmp_path, table, **named)
    assert (fleet.setting_names, len(fleet.sensor_names), fleet.failed.sum()) == (("flow",), 8, 14)


def test_a_dataframe_is_read_and_left_as_it_was():
    table = to_frame(simulate(units=5)).astype({"unit": "category"})
    before = table.copy()
    assert read_table(table, TableOptions()).fleet.digest() == simulate(units=5).digest()
    pd.testing.assert_frame_equal(table, before)
