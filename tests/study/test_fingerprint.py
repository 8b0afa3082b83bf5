"""What makes a stored run stale, tried on a copy of the source."""

import shutil
from pathlib import Path

import pytest
from helpers import ROOT

from ffwrap._freefem import templates
from ffwrap._study.fingerprint import of_file


@pytest.fixture
def changed(tmp_path, monkeypatch):
    """Gives the engines of method "paper" whose digest differs from what it was at the start."""
    for folder in ("ffwrap", "edp_templates"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(templates, "folder", lambda: tmp_path / "edp_templates")

    def digests():
        return {
            e: of_file(tmp_path / f"ffwrap/_methods/paper/{e}.py") for e in ("freefem", "python")
        }

    before = digests()
    return lambda: [engine for engine, digest in digests().items() if digest != before[engine]]


def replace(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


BOTH = ["freefem", "python"]


@pytest.mark.parametrize(
    ("path", "old", "new", "engines"),
    [
        ("ffwrap/_methods/paper/python.py", "import math", "import math  # why\n\n# more", []),
        ("ffwrap/_methods/paper/python.py", "written from the equations", "restated", []),
        ("ffwrap/_methods/paper/python.py", "The meshes and", "Meshes,\n and", []),
        ("edp_templates/paper/marches.edp.j2", "dt2 = dt^2;", "dt2 = dt^2;  // why\n{# so #}", []),
        ("ffwrap/_methods/accurate/python.py", "import numpy", "X = 1\nimport numpy", []),
        ("edp_templates/accurate/main.edp.j2", "{% include", "real z;\n{% include", []),
        ("ffwrap/_model/case.py", "    rho1: Key", "    new: int = 1\n    rho1: Key", []),
        ("ffwrap/_model/result.py", "    psi:", "    new: float | None = None\n    psi:", []),
        ("ffwrap/_version.py", '__version__ = "', '__version__ = "9', []),
        ("ffwrap/_methods/paper/python.py", "4 * f[1:-1]", "3 * f[1:-1]", ["python"]),
        ("ffwrap/_methods/paper/freefem.py", "growth * case.sigma", "growth", ["freefem"]),
        ("edp_templates/paper/marches.edp.j2", "dt^2", "dt^3", ["freefem"]),
        ("edp_templates/paper/mesh.edp.j2", " // EOM", "", ["freefem"]),
        ("edp_templates/common/exports.edp.j2", "precision(17)", "precision(6)", ["freefem"]),
        ("ffwrap/_methods/fixed_point.py", "1e12", "1e11", BOTH),
        ("ffwrap/_model/expression.py", "np.sinh", "np.sin", BOTH),
        ("ffwrap/_model/motion.py", "1 + k*t", "1 - k*t", BOTH),
        ("ffwrap/_model/domain.py", "1e-6", "1e-3", BOTH),
        ("ffwrap/_model/result.py", "norm_w1 / 2", "norm_w1 / 3", BOTH),
    ],
)  # fmt: skip
def test_only_what_can_alter_a_number_counts(changed, path, old, new, engines):
    replace(path, old, new)
    assert changed() == engines


def test_moved_files_do_not_count(changed):
    Path("ffwrap/_model/result.py").rename("ffwrap/_model/answer.py")
    for path in Path("ffwrap").rglob("*.py"):
        path.write_text(path.read_text().replace(".result import", ".answer import"))
    Path("edp_templates/paper/mesh.edp.j2").rename("edp_templates/common/grid.edp.j2")
    for name in ("main", "study"):
        replace(f"edp_templates/paper/{name}.edp.j2", "paper/mesh", "common/grid")
    assert changed() == []
