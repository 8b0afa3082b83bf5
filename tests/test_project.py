"""The wheel, the set-up scripts and the layout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, cli


def readme_example():
    return re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]


def test_type_checkers_see_the_wheels_interface(site):
    Path("good.py").write_text(readme_example() + "T: float = ffwrap.Case(T='Tc', N=5).T\n")
    others = "h5py,jinja2,matplotlib,meshio,netCDF4,numpy,openpyxl,PIL,rich,distributed,dask"
    Path("mypy.ini").write_text(  # reading those libraries' types would take half a minute
        f"[mypy]\n[mypy-{others.replace(',', '.*,')}.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    Path("bad.py").write_text("import ffwrap\nffwrap.Case(sigam=1.0)\nffwrap.solv()\n")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "good.py", "bad.py"],
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert [line[:8] for line in errors] == ["bad.py:2", "bad.py:3"], done.stdout
    assert "sigam" in errors[0] and "solv" in errors[1]


def test_only_a_methods_own_folder_branches_on_its_name():
    for path in (ROOT / "ffwrap").rglob("*.py"):
        assert not re.search(r"method\S* (==|!=|in) \(?[\"']", path.read_text()), path


def test_the_wheel_solves_outside_the_checkout(freefem, site):
    environment = {k: v for k, v in os.environ.items() if k != "FF_LOADPATH"}
    code = "import ffwrap; print(ffwrap.__file__, ffwrap.solve().iterations)"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=environment | {"PYTHONPATH": str(site)}, text=True
    )
    assert printed.split() == [str(site / "ffwrap/__init__.py"), "6"]
    assert {"report.html.j2", "report.css"} <= set(os.listdir(site / "ffwrap/_report"))


def test_reproduce_goes_on_without_freefem(tmp_path):
    """A stand-in for .venv's Python records its calls, and the PATH has no apt-get."""
    shutil.copytree(ROOT / "scripts", "scripts")
    shutil.copy(ROOT / "pyproject.toml", ".")
    python = tmp_path / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\necho "$*" >> calls\n[ "$1" != -c ]\n')
    python.chmod(0o755)
    for tool in ("bash", "cat", "cksum", "dirname"):
        (python.parent / tool).symlink_to(shutil.which(tool))
    for _ in range(2):
        done = subprocess.run(
            ["scripts/reproduce"], env={"PATH": str(python.parent)}, capture_output=True, text=True
        )
        assert done.returncode == 0 and "freefem.org" in done.stderr and "Going on" in done.stderr
    calls = Path("calls").read_text()
    assert calls.count("pip install") == 1 and calls.count("--engine python") == 2


def test_help_imports_nothing_heavy():
    code = "import sys, ffwrap._cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "argparse" in loaded and not loaded & {"numpy", "pandas", "pyfreefem", "jinja2"}


def test_one_module_imports_pyfreefem():
    sources = (ROOT / "ffwrap").rglob("*.py")
    users = [
        p.name
        for p in sources
        if re.search(r'(import |from |find_spec\(")pyfreefem', p.read_text())
    ]
    assert users == ["runner.py"]


def test_examples_are_all_shipped_and_never_overwrite(site):
    shipped = {path.name for path in (site / "ffwrap/examples").glob("*.*")}
    assert shipped == {path.name for path in (ROOT / "runs").glob("*.*")}
    for command in (
        ["solve", "runs/leader.toml"],
        ["crosscheck", "--solver=runs/my_solver.py:solve"],
    ):
        assert "ffwrap examples runs" in cli(*command, status=2).stderr
    cli("examples", "runs")
    Path("runs/leader.toml").write_text("mine")
    assert "Kept your own" in cli("examples", "runs").stderr
    assert Path("runs/leader.toml").read_text() == "mine"


def test_a_step_of_the_set_up_shows_its_log_only_if_it_fails():
    for code, shown in ((0, "One\n"), (1, "One\nchatter\n")):
        script = f'. "$0"; step One sh -c "echo chatter; exit {code}"'
        done = subprocess.run(
            ["bash", "-c", script, ROOT / "scripts/setup.sh"], capture_output=True, text=True
        )
        assert (done.returncode, done.stdout, done.stderr) == (code, "", shown)


@pytest.mark.parametrize("first", ["", "test", "slurm"])
@pytest.mark.parametrize("second", ["", "test", "slurm"])
def test_the_set_up_installs_each_extra_once(tmp_path, first, second):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (python := tmp_path / ".venv/bin/python").parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\n[ "$3" != install ] || echo "$6" >>installed\n')
    python.chmod(0o755)
    script = '. scripts/setup.sh; need_environment "$0"; need_environment "$1"'
    subprocess.run(["bash", "-c", script, first, second], cwd=tmp_path, check=True)
    wanted = [first] if second in ("", first) else [first, second]
    found = (tmp_path / "installed").read_text().split()
    assert found == [f".[{extra}]" if extra else "." for extra in wanted]


def test_the_command_line_explains_itself():
    assert "converge" in cli("--help").stdout and "--set" in cli("solve", "-h").stdout
    assert "no command" in cli("slove", status=2).stderr and cli("solve", "--eng=python", status=2)
