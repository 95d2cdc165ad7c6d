"""Installed outside the checkout, simnet has all of its files."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for name in ("simnet", "schedulers", "channels", "traffic", "configs"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install(requirement, folder):
    """Into a new environment that borrows this one's dependencies, but not its editable simnet."""
    home = folder / "environment"
    venv.create(home)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    (packages / "borrowed.pth").write_text("\n".join(path for path in sys.path if path.endswith("-packages")))
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": home}))
    call(
        *PIP,
        "--python",
        scripts / "python",
        "install",
        "--ignore-installed",
        *OFFLINE,
        requirement,
        folder=folder,
    )
    (folder / "empty").mkdir()
    return scripts / "simnet", packages / "simnet"


def files_in(folder):
    return {file.relative_to(folder) for file in folder.rglob("*.*") if "__pycache__" not in file.parts}


def assert_writes_a_report(simnet, folder):
    short = ["--set", "run={duration: 200, replications: 2}", "--set", "load=0.5"]
    call(simnet, "run", "mm1", *short, "--jobs", "1", "--no-compile", folder=folder)
    assert (folder / "reports/mm1/report.pdf").read_bytes().startswith(b"%PDF")


def test_from_a_wheel(source, tmp_path):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source, folder=tmp_path)
    simnet, installed = install(next(tmp_path.glob("simnet_sched-*.whl")), tmp_path)
    assert files_in(source / "simnet") <= files_in(installed)
    for name in ("schedulers", "channels", "traffic", "configs"):
        assert files_in(source / name) == files_in(installed / name)
    assert_writes_a_report(simnet, tmp_path / "empty")


def test_from_a_git_url(source, tmp_path):
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init", "--quiet"], ["add", "."], ["commit", "--quiet", "-m", "Source"]):
        call(*git, *command, folder=source)
    simnet, _ = install(f"git+{source.as_uri()}", tmp_path)
    assert_writes_a_report(simnet, tmp_path / "empty")
