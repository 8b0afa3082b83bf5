"""The wheel, the set-up scripts, the layout and the docs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

import ffwrap
from ffwrap._model.case import KEYS


def readme_example():
    return re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]


def test_type_checkers_see_the_wheels_interface(site):
    Path("good.py").write_text(readme_example() + "T: float = ffwrap.Case(T='Tc', N=5).T\n")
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
    assert "typer" in loaded and not loaded & {"numpy", "pandas", "pyfreefem", "jinja2"}


def test_one_module_imports_pyfreefem():
    sources = (ROOT / "ffwrap").rglob("*.py")
    users = [
        p.name
        for p in sources
        if re.search(r'(import |from |find_spec\(")pyfreefem', p.read_text())
    ]
    assert users == ["runner.py"]


def test_the_docs_cover_the_public_names_and_keys():
    docs = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    for name in ffwrap.__all__:
        assert getattr(ffwrap, name) and f"`{name}" in docs, name
    assert [key for key in KEYS if f"`{key}`" not in docs] == []


def test_the_readmes_example_runs(freefem):
    shutil.copytree(
        ROOT / "runs", "runs", ignore=lambda at, names: [n for n in names if "." not in n]
    )
    names = {}
    exec(readme_example(), names)
    assert names["result"].converged and len(names["frame"]) == 10
