"""A cell such as `2.79 mm/s` is a reading, and one such as `12A` is not."""

import numpy as np
import pytest
from plant.reading.exports import fleet, long, read, same

from wearwise.errors import WearwiseError

TABLE = fleet()
TEXT = TABLE["vibration"].astype(str)
ODD = TABLE["unit"] == "P3"


@pytest.fixture(scope="module")
def clean():
    return read(TABLE)


@pytest.mark.parametrize("unit", [" mm/s", "mm/s", " °C", "%", "A", " ppm", " 1/min", " mm/s RMS"])
def test_a_number_with_its_unit_is_a_reading(clean, unit):
    assert same(read(TABLE.assign(vibration=TEXT + unit)), clean)


def test_decimal_commas_and_missing_readings_may_have_a_unit():
    gaps = TABLE.assign(vibration=TABLE["vibration"].mask(TABLE["cycle"] % 9 < 2))
    cells = (TEXT.str.replace(".", ",") + " bar").mask(TABLE["cycle"] % 9 == 0, "nan bar")
    cells = cells.mask(TABLE["cycle"] % 9 == 1, " bar")
    assert same(read(TABLE.assign(vibration=cells)), read(gaps))


def test_cells_in_two_units_are_converted_in_every_shape(clean):
    cells = (TEXT + " mm/s").mask(ODD, (TABLE["vibration"] / 25.4).astype(str) + " in/s")
    table = TABLE.assign(vibration=cells, flow=TABLE["flow"].astype(str) + " m3/h")
    wide = table.drop(columns="failed").pivot(index="cycle", columns="unit").swaplevel(axis=1)
    for shaped in (table, long(table, ["unit", "cycle", "failed"]), wide):
        np.testing.assert_allclose(read(shaped).readings, clean.readings, rtol=1e-5)


def test_cells_are_converted_to_the_unit_in_their_header(clean):
    table = TABLE.assign(vibration=TEXT + " bar").rename(columns={"vibration": "z [kPa]"})
    np.testing.assert_allclose(read(table).readings[:, 2], clean.readings[:, 2] * 100, rtol=1e-5)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (TEXT + np.where(ODD, " Nm3/h", " m3/h"), "'Nm3/h'.*'m3/h'"),
        (TEXT + np.where(ODD, " ppb", " ppm"), "'ppb'.*'ppm'"),
        (TEXT + np.select([ODD, TABLE["unit"] == "P4"], [" psi", ""], " bar"), "has no unit"),
        (TEXT.mask(TABLE.index == 3, "2.5x"), "is not a number"),
    ],
)
def test_cells_that_cannot_be_brought_to_one_unit_are_refused(cells, cause):
    with pytest.raises(WearwiseError, match=cause):
        read(TABLE.assign(vibration=cells))


@pytest.mark.parametrize("ending", ["A", "B", "th", "-C"])
def test_a_code_is_no_reading(clean, ending):
    table = TABLE.assign(bay=TABLE["unit"].str[1:] + ending, batch=TEXT + "A")
    assert read(table).sensor_names == clean.sensor_names


def test_whole_amperes_are_readings_under_a_header_that_says_so():
    amperes = (TABLE["vibration"] * 10).round().astype(int)
    found = read(TABLE.assign(current=amperes.astype(str) + "A"))
    assert same(found, read(TABLE.assign(current=amperes)))
