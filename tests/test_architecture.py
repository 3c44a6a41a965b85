import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "wearwise"
CORE = ("datasets", "data", "models", "decision", "training")
# What the core imports from the plant, each within the one function that needs it.
TIES = {
    ("data.datamodule", "plant.evidence.pricing.fleet_costs"),
    ("data.datamodule", "plant.reading.training.read_training_source"),
    ("training.fit", "plant.evidence.whole_lives.WholeLives"),
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def importers(library):
    files = (f for f in SOURCE.rglob("*.py") if any(i.startswith(library) for i in imports(f)))
    return {file.relative_to(SOURCE).as_posix() for file in files}


def test_imports_follow_the_layers_of_the_architecture_page():
    page = (ROOT / "docs" / "architecture.md").read_text().partition("## Layers")[2]
    table = page.partition("\n## ")[0]
    layers = [
        row.replace("/", ".") for row in re.findall(r"^\| `([\w/]+)(?:/|\.py)` \|", table, re.M)
    ]

    def layer(name):
        (place,) = (n for n, each in enumerate(layers) if f"{name}.".startswith(f"{each}."))
        return place

    upward, seen = set(), set()
    for file in SOURCE.rglob("*.py"):
        module = ".".join(file.relative_to(SOURCE).with_suffix("").parts)
        if module not in ("__init__", "__main__", "plant.__init__"):
            seen.add(layer(module))
            used = (n.removeprefix("wearwise.") for n in imports(file) if n.startswith("wearwise."))
            upward |= {(module, name) for name in used if layer(name) > layer(module)}
    assert upward == TIES
    assert len(seen) == len(layers)


def test_the_core_is_small():
    files = [file for part in CORE for file in (SOURCE / part).rglob("*.py")]
    assert 3000 < sum(len(file.read_text().splitlines()) for file in files) <= 6500


def test_the_core_loads_nothing_of_the_other_parts():
    modules = [
        ".".join(file.relative_to(SOURCE.parent).with_suffix("").parts)
        for part in CORE
        for file in (SOURCE / part).rglob("[!_]*.py")
    ]
    program = f"import gc; gc.disable(); import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    parts = {name.split(".")[1] for name in loaded if name.startswith("wearwise.")}
    assert {part for part in parts if (SOURCE / part).is_dir()} == set(CORE)
    assert "hydra" not in loaded


def test_only_one_folder_knows_hydra_and_only_jobs_and_training_lightning():
    assert all(file.startswith("jobs/hydra/") for file in importers("hydra"))
    assert {f for f in importers("lightning") if not f.startswith(("training/", "jobs/"))} == {
        "data/datamodule.py",
        "study/curves.py",
        "study/loggers.py",
    }


@pytest.mark.parametrize(
    ("words", "unwanted"),
    [
        ("--help", {"torch", "lightning"}),
        ("train --help", {"torch", "lightning"}),
        ("report {run}", {"torch", "lightning"}),
        ("plan {run} {run}/../fleet.csv", {"lightning", "torchmetrics", "scipy"}),
    ],
)
def test_light_commands_do_not_load_heavy_libraries(trained, words, unwanted):
    argv = [word.format(run=trained[0]) for word in words.split()]
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "wearwise", *argv],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in ended.stderr.splitlines()
    }
    assert "wearwise" in loaded
    assert not loaded & unwanted


def test_data_flows_one_way_through_the_folders_of_reading():
    """Each part imports only from those before it, so there is no cycle between them."""
    shared = ["names", "options", "endings"]
    order = [*shared, "files", "shapes", "lives", "checks"]
    for folder in (path for path in (SOURCE / "plant" / "reading").iterdir() if path.is_dir()):
        for file in folder.glob("*.py"):
            used = {
                name.split(".")[3]
                for name in imports(file)
                if name.startswith("wearwise.plant.reading.")
            }
            assert used <= set(order[: order.index(folder.name) + 1]), file
    for name in shared:
        used = {i for i in imports(SOURCE / "plant" / "reading" / f"{name}.py") if ".reading." in i}
        assert {name.split(".")[3] for name in used} <= set(shared), name


def test_no_class_name_is_used_twice():
    trees = (ast.parse(file.read_text()) for file in SOURCE.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
