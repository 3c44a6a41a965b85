"""Finding the groups of machines that are maintained differently."""

from dataclasses import replace

import numpy as np
import pytest
from plants import site
from records import fleet_of

from wearwise.errors import WearwiseError
from wearwise.plant.reading.groups import with_groups
from wearwise.plant.reading.options import TableOptions
from wearwise.plant.reading.plant import simulate_plant
from wearwise.plant.reading.training import read_training_table


def groups_of(fleet):
    """Each group's machines, by their numbers."""
    found = {}
    for group, machine in zip(fleet.groups, fleet.machines, strict=True):
        found.setdefault(group, set()).add(int(machine[1:]))
    return found


def numbers(*bounds):
    return set(range(*bounds))


@pytest.mark.parametrize(
    ("calendars", "sizes"),
    [((90, 200), (12, 12)), ((100, 115), (8, 8)), ((60, 200), (2, 20)), ((80, np.inf), (10, 10))],
    ids=["far apart", "close", "a small group", "one runs to failure"],
)
@pytest.mark.parametrize("listed", [True, False], ids=["listed", "unlisted"])
def test_two_calendars_are_told_apart(calendars, sizes, listed):
    names = ("duty X", "duty Y") if listed else ("group 1", "group 2")
    expected = {names[0]: numbers(sizes[0]), names[1]: numbers(sizes[0], sum(sizes))}
    assert groups_of(site(calendars, sizes, listed=listed).fleet()) == expected


def test_three_calendars_are_found_though_the_list_names_only_two():
    plant = site((50, 90, 150), (6, 6, 6))
    fleet = plant._replace(machines=plant.machines.replace("Z", "Y")).fleet()
    assert sorted(map(sorted, groups_of(fleet).values())) == np.arange(18).reshape(3, 6).tolist()


def test_values_that_share_a_calendar_are_one_group():
    assert set(site((80, 80, 160), (6, 6, 6)).fleet().groups) == {"duty X, Y", "duty Z"}


@pytest.mark.parametrize(
    "habit",
    [
        lambda rng, life: rng.integers(148, 153, life.shape),
        lambda rng, life: 150 * rng.uniform(0.8, 1.2, life.shape),
        lambda rng, life: 150 * rng.uniform(0.97, 1.03, (len(life), 1)),
        lambda rng, life: [90, 90, 90, 200, 200, 200],
        lambda rng, life: rng.exponential(200, life.shape) + 5,
        lambda rng, life: life - rng.integers(-3, 20, life.shape),
    ],
    ids=["a calendar", "a loose one", "offsets", "a changed one", "chance", "condition"],
)
def test_one_practice_gives_groups_in_at_most_one_of_twenty_plants(habit):
    found = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        life = (60 + 170 * rng.weibull(2.2, (30, 6))).astype(int)
        ends = np.minimum(life, habit(rng, life)).astype(int).ravel()
        fleet = fleet_of(ends, ends == life.ravel(), replaced=ends < life.ravel())
        machines = np.repeat(range(30), 6)
        fleet = replace(
            fleet,
            machines=tuple(machines.astype(str)),
            traits={"size": machines % 3.0},
            layout=fleet.layout.model_copy(update={"traits": {"size": None}}),
        )
        found += bool(with_groups(fleet, None).groups)
    assert found <= 1


def test_a_stated_column_is_followed_even_if_it_holds_numbers_or_is_constant():
    plant = site(sizes=[6], days=400)
    machines = plant.machines.assign(**{"Pump": [55, 55, 55, 110, 110, None]})
    fleet = plant._replace(machines=machines).fleet(group="pump")
    assert groups_of(fleet) == {"Pump 55": {0, 1, 2}, "Pump 110": {3, 4}, "Pump not given": {5}}
    assert not plant.fleet(group="duty").groups
    with pytest.raises(WearwiseError, match=r"data\.group: 'size' is no column.*'hall'"):
        plant.fleet(group="size")


def test_loose_calendars_are_groups_but_two_rates_of_wear_under_one_alarm_are_not():
    assert len(set(site((70, 160), jitter=0.2).fleet().groups)) == 2
    plant = simulate_plant(24, days=600, practice="condition")
    frames = {"events": plant.work_orders, "assets": plant.machines}
    assert not read_training_table(plant.readings, TableOptions(), frames).groups
