import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what a build reads, since it leaves files behind."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("src", "conf"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__py*", "*.egg-*"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", *offline, "-w", folder, source], check=True
    )
    (file,) = folder.glob("*.whl")
    return file


def test_the_wheel_holds_every_file_of_the_source_and_the_configs(source, wheel):
    wanted = {
        prefix + file.relative_to(source / top).as_posix()
        for top, prefix in (("src", ""), ("conf", "wearwise/conf/"))
        for file in (source / top).rglob("*")
        if file.is_file() and ".egg-info" not in str(file)
    }
    assert {n for n in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in n} == wanted
