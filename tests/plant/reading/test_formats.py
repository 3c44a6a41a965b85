"""One plant gives the same lives in every shape and format."""

import gzip
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from plant.reading.exports import (
    SENSORS,
    dated,
    fleet,
    lives_of,
    long,
    model,
    plant,
    read,
    said,
    same,
    save,
    true_lives,
    warnings_of,
)

from wearwise.errors import WearwiseError
from wearwise.plant.planning.readings import read_readings
from wearwise.plant.reading.files import sheet
from wearwise.plant.reading.plant import simulate_plant

KEYS = ["machine", "date"]


def each_machine(table):
    return ((name, rows.drop(columns="machine")) for name, rows in table.groupby("machine"))


def wide(table):
    return table.pivot(index="date", columns="machine").swaplevel(axis=1).sort_index(axis=1)


def flat(table, pattern):
    table = wide(table)
    return table.set_axis([pattern.format(*pair) for pair in table], axis=1).reset_index()


def two_rows(path, table, sparse):
    table = wide(table)
    machines, sensors = (pd.Series(table.columns.get_level_values(n)) for n in (0, 1))
    top = ["time", *machines.mask(machines.duplicated(), "")] if sparse else ["", *machines]
    head = f"{','.join(top)}\n{','.join(['' if sparse else 'Timestamp', *sensors])}\n"
    path.write_text(head + table.to_csv(header=False))


def sheets(path, table):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, rows in each_machine(table):
            rows.to_excel(book, sheet_name=name, index=False)


def merged(path, table):
    book, top = openpyxl.Workbook(), 2
    for row in [list(table), *table.to_numpy().tolist()]:
        book.active.append(row)
    for rows in table.groupby("machine", sort=False).size():
        book.active.merge_cells(f"A{top}:A{(top := top + rows) - 1}")
    book.save(path)


def by_kind(path, table, pattern):
    for name, rows in each_machine(table):
        for kind, columns in (("heat", SENSORS[:1]), ("hydraulic", SENSORS[1:])):
            save(path / pattern.format(name, kind), rows[["date", *columns]])


def database(path, table):
    with closing(sqlite3.connect(path)) as base:
        table.to_sql('my "readings"', base, index=False)
        pd.DataFrame({"key": ["version"], "setting": [3]}).to_sql("about", base, index=False)


def archive(path, table):
    with zipfile.ZipFile(path, "w") as packed:
        packed.writestr("__MACOSX/._a.csv", "junk")
        for name, rows in each_machine(table):
            packed.writestr(f"export/{name}.csv", rows.to_csv(index=False))


def printed(path, table):
    rule, cells = "-" * 60, table.astype(str).to_numpy().tolist()
    lines = []
    for top in range(0, len(cells), 300):
        head = "|" + "|".join(f"{name:22}" for name in table) + "|"
        lines += [f"\f01.02.2026   List   {top}", rule, head, f"|{rule}|"]
        lines += ["|" + "|".join(f"{c:22}" for c in row) + "|" for row in cells[top : top + 300]]
    path.write_text("\n".join([*lines, rule]))


def campbell(path, table):
    path.mkdir()
    for name, rows in each_machine(table):
        head = f'"TOA5","{name}","CR6","E1","Std","CPU:a","7","Day"\n"TIMESTAMP","RECORD",'
        head += ",".join(SENSORS) + '\n"TS","RN","Deg C","",""\n"","","Avg","Smp","Avg"\n'
        rows.insert(1, "record", range(len(rows)))
        (path / f"{name}.dat").write_text(head + rows.to_csv(index=False, header=False))


def wincc(path, table):
    rows = long(table, KEYS)
    columns = {
        "VarName": rows["machine"] + "_" + rows["tag"],
        "TimeString": rows["date"].dt.strftime("%d.%m.%Y %H:%M:%S"),
    }
    columns |= {"VarValue": rows["value"], "Validity": 1, "Time_ms": rows.index * 1.5}
    text = pd.DataFrame(columns).to_csv(index=False, sep=";", decimal=",")
    path.write_text(text + '"$RT_OFF$";"01.02.2024 09:36:00";0;2;1\n"$RT_COUNT$";9\n')


def zoned(table, zone):
    return table.assign(date=table["date"].dt.tz_localize(zone))


def hourly(table):
    """Four readings a day, in local time."""
    parts = (table.assign(date=table["date"] + pd.Timedelta(hours=h)) for h in range(0, 24, 6))
    return zoned(pd.concat(parts), "America/New_York")


WRITERS = {
    "long": lambda path, table: save(path, long(table, KEYS)),
    "wide": lambda path, table: save(path, flat(table, "{}/{}")),
    "wide, with the machine last": lambda path, table: save(path, flat(table, "{1} {0}")),
    "wide, a file for each sensor": lambda path, table: [
        save(path / f"{name}.csv", flat(table[[*KEYS, name]], "{0}")) for name in SENSORS
    ],
    "wide, a file for each half year": lambda path, table: [
        save(path / f"half{n}.csv", flat(rows, "{}.{}"))
        for n, rows in table.groupby(table["date"].dt.month // 7)
    ],
    "wide, in two rows": lambda path, table: two_rows(path, table, sparse=False),
    "wide, with each machine named once": lambda path, table: two_rows(path, table, sparse=True),
    "a sheet for each machine": sheets,
    "merged cells": merged,
    "a folder for each kind": lambda path, table: by_kind(path, table, "{1}/{0}.csv"),
    "a file for each kind": lambda path, table: by_kind(path, table, "{0}_{1}.csv"),
    "partitions": lambda path, table: table.assign(year=table["date"].dt.year).to_parquet(
        path, partition_cols=["machine", "year"]
    ),
    "a zone": lambda path, table: zoned(table, "Europe/Berlin").to_parquet(path),
    "a southern zone": lambda path, table: zoned(table, "Australia/Sydney").to_parquet(path),
    "hours in a zone": lambda path, table: hourly(table).to_parquet(path),
    "offsets": lambda path, table: save(path, zoned(table, "Europe/Berlin")),
    "decimals": lambda path, table: table.astype(
        dict.fromkeys(SENSORS, pd.ArrowDtype(pa.decimal128(9, 3)))
    ).to_parquet(path),
    "JSON lines": lambda path, table: table.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
    "SQLite": database,
    "zip": archive,
    "a printed list": printed,
    "TOA5": campbell,
    "WinCC": wincc,
}


@pytest.mark.parametrize("seed", [0])
def test_a_random_plant_gives_its_true_lives_in_every_shape_and_format(tmp_path, seed):
    rng = np.random.default_rng(seed)
    truth = simulate_plant(
        int(rng.integers(3, 5)),
        int(rng.integers(10**6)),
        rng.uniform(0, 0.4),
        int(rng.integers(310, 340)),
    )
    table, logs = (
        truth.readings[[*KEYS, *SENSORS]],
        {"events": truth.work_orders, "assets": truth.machines},
    )
    expected = read(table, **logs)
    assert lives_of(expected) == true_lives(truth)
    for number, (form, write) in enumerate(WRITERS.items()):
        write(path := tmp_path / f"export{number}", table)
        found = read(path, **logs, step="1d" if form.startswith("hours") else None)
        assert (lives_of(found), found.sensor_names) == (lives_of(expected), tuple(SENSORS)), form
        assert np.allclose(found.readings, expected.readings, rtol=1e-6), form
        assert warnings_of(found) == warnings_of(expected), form


def test_a_wide_table_shares_the_columns_that_name_no_machine_and_plans_for_one_machine():
    table, log = flat(plant().readings, "Site.{}.{}"), {"events": plant().work_orders}
    found = read(table.assign(outside_temp=table.index % 7), **log)
    assert set(found.sensor_names) == {*SENSORS, "outside_temp"}
    today = read_readings(table.iloc[:, :4].assign(outside_temp=3), model(found), log)
    assert today.fleet.units == ("Site.simulated-1",)


def test_local_midnights_that_were_stored_in_utc_ask_for_their_zone():
    table, log = zoned(plant().readings, "Europe/Berlin"), {"events": plant().work_orders}
    table["date"] = table["date"].dt.tz_convert("UTC")
    assert said(read(table, **log), "Warning", "a day off", "data.timezone")
    found = read(table, timezone="Europe/Berlin", **log)
    assert (same(found, read(plant().readings, **log)), warnings_of(found)) == (True, [])


def test_numbered_sensors_are_not_taken_for_the_machines():
    table = fleet().replace({"unit": dict(zip(fleet()["unit"].unique(), "ABCDEFGH", strict=True))})
    rows = long(table, ["unit", "cycle"]).replace(
        {"tag": dict(zip(SENSORS, ["s1", "s2", "s3"], strict=True))}
    )
    found = read(rows.assign(tag=rows.pop("unit") + "." + rows["tag"]))
    assert (found.units, found.sensor_names) == (tuple("ABCDEFGH"), ("s1", "s2", "s3"))


def test_a_database_is_left_as_it_was_and_asks_which_table_is_meant(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "plant?.db")) as base:
        plant().readings.to_sql("readings", base, index=False)
        plant().work_orders.to_sql("orders", base, index=False)
    before = path.read_bytes()
    with pytest.raises(WearwiseError, match=r"\['readings', 'orders'\].*data\.sheet"):
        read(path)
    assert len(read(path / "readings", events=path / "orders").units) == len(plant().lives)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize("packer", ["zip", "gzip"])
def test_an_archive_that_unpacks_past_the_limit_is_refused_before_it_is_read(
    tmp_path, monkeypatch, packer
):
    monkeypatch.setattr(sheet, "MOST_BYTES", 10**5)
    content, path = b"unit,cycle,flow\n" + b"\n" * 10**6, tmp_path / "a"
    if packer == "gzip":
        path.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr("a.csv", content)
    with pytest.raises(WearwiseError, match="unpacked, is past the size limit"):
        read(path)


def test_a_line_that_is_no_json_object_is_named(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"unit": 1}\n\n{"unit": \n')
    with pytest.raises(WearwiseError, match=r"row 3: .* is not one JSON object"):
        read(path)


def test_the_rows_are_the_time_only_if_the_user_says_so(tmp_path):
    for name, rows in fleet().groupby("unit"):
        save(tmp_path / "all" / f"{name}.csv", rows[SENSORS])
    with pytest.raises(WearwiseError, match=r"data\.cycle=row"):
        read(tmp_path / "all")
    found = read(tmp_path / "all", cycle="row")
    assert same(found, read(fleet()))
    assert same(read(long(fleet(), ["unit"]), cycle="row"), found)
    today = read_readings(save(tmp_path / "P9.csv", fleet()[SENSORS][:30]), model(found), {})
    assert today.last_cycle.tolist() == [30]


def test_a_meter_that_restarts_under_one_label_is_asked_about():
    table = dated(fleet()).assign(hours=(fleet()["cycle"] - 1) % 120 * 20 + 20)
    assert said(read(table), "Warning", "'hours' starts again", "data.cycle=date")
    assert len(read(table, cycle="date").units) == 8
    assert not said(read(table, cycle="hours"), "one label")
