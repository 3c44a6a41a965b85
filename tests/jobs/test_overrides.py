import pytest

from wearwise import WearwiseError
from wearwise.jobs.hydra.composer import Composer


def values(override, sweep):
    key = override.partition("=")[0].removeprefix("data.")
    jobs = Composer(["data=table", override], sweep).jobs()
    return [(job.config | job.config["data"])[key] for job in jobs]


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("data.ignore=[a],[b]", [["a"], ["b"]]),
        ("data.ignore=[a,b]", [["a", "b"]]),
        (
            "data.sensors=[],[T [°C], p (bar)],['x, y',z]",
            [[], ["T [°C]", "p (bar)"], ["x, y", "z"]],
        ),
        ("data.ignore=choice([a],[b])", [["a"], ["b"]]),
        ("data.unit=Tag no.,null,007", ["Tag no.", None, "007"]),
        ("data.unit=[site, Tag no.],Serial", [["site", "Tag no."], "Serial"]),
        ("data.failure_words=[PM02,Störung (A)]", [["PM02", "Störung (A)"]]),
        ("data.date_format=%b %d, %Y", ["%b %d, %Y"]),
        ("data.path=a (1,2).csv,it's.csv", ["a (1,2).csv", "it's.csv"]),
        ("init_from=null,runs/a=1", [None, "runs/a=1"]),
        ("data.events=logs/*.csv,é b.csv", ["logs/*.csv", "é b.csv"]),
        ("data.component=main bearing,seal (DE)", ["main bearing", "seal (DE)"]),
    ],
)
def test_a_sweep_has_a_job_for_each_path_name_or_list(override, expected):
    assert values(override, sweep=True) == expected


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("data.ignore=a,b", ["a", "b"]),
        ("data.ignore=[°C] in,size [mm", ["[°C] in", "size [mm"]),
        ("data.missing=[-9999,Bad Input]", ["-9999", "Bad Input"]),
        ("data.unit=a,b", "a,b"),
        ("data.value=1e3", "1e3"),
        ("data.timezone=Europe/Zürich", "Europe/Zürich"),
        ("data.unit=${data.name}", "table"),
        (r"data.unit=cost \${x} it's", r"cost \${x} it's"),
    ],
)
def test_a_run_takes_names_as_typed(override, expected):
    assert values(override, sweep=False) == [expected]


@pytest.mark.parametrize(
    ("override", "sweep", "remedy"),
    [("data.ignore=[a],[b]", False, "Add -m"), ("data.ignore=a,b", True, r"\[a\],\[b\]")],
)
def test_lists_that_can_be_read_two_ways_are_refused(override, sweep, remedy):
    with pytest.raises(WearwiseError, match=remedy):
        values(override, sweep)
