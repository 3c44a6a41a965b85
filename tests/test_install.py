import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest
from runs import arguments, read

ROOT = Path(__file__).parents[1]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of what a build reads, since it leaves files behind."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("src", "conf"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__py*", "*.egg-*"))
    for name in ("pyproject.toml", "setup.py", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", *OFFLINE, "-w", folder, source], check=True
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


@pytest.fixture(scope="module")
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in ("init -q", "add .", "commit -q --no-gpg-sign -m source"):
        subprocess.run([*git, *words.split()], check=True)
    return f"git+{source.as_uri()}"


# One process for both, since each would spend seconds loading torch.
PROGRAM = """
import runpy, sys, wearwise, wearwise.conf
assert all(module.__file__.startswith(sys.prefix) for module in (wearwise, wearwise.conf))
steps = dict.fromkeys(("warm", "eto", "ieo"), {"steps": 10})
wearwise.train(folder="library", data={"units": 15}, recipe=steps, policy="cso", trainer="cpu")
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def install(origin, home):
    """A new environment with wearwise in it. Returns its Python, and its site-packages."""
    venv.create(home)
    python = home / "bin" / "python"
    # It borrows these tests' libraries, but not the hook by which they find the checkout.
    (packages,) = home.glob("lib/*/site-packages")
    borrowed = [path for path in sys.path if path.endswith("site-packages")]
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    subprocess.run(
        [python, "-m", "pip", "install", "--ignore-installed", *OFFLINE, origin], check=True
    )
    return python, packages


def test_an_install_trains_outside_the_checkout(wheel, tmp_path):
    python, _ = install(wheel, tmp_path / "venv")
    sweep = arguments("command", "hydra/launcher=basic", sweep=True)
    command = [python, "-I", "-c", PROGRAM, python.with_name("wearwise"), *sweep]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert len(read(tmp_path / "library")) == len(read(tmp_path / "command" / "0")) > 0
    assert (tmp_path / "command" / "report.html").is_file()


def test_a_git_url_installs_what_the_wheel_holds(wheel, git_url, tmp_path):
    python, packages = install(git_url, tmp_path / "venv")
    held = zipfile.ZipFile(wheel)
    names = [name for name in held.namelist() if not name.endswith("/RECORD")]
    assert [name for name in names if (packages / name).read_bytes() != held.read(name)] == []
    shown = subprocess.check_output([python.with_name("wearwise"), "--version"], cwd=tmp_path)
    assert shown.startswith(b"wearwise ")
