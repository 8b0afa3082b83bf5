"""For the examples in docstrings, which tests/conftest.py does not reach."""

import os
import re

import pytest

import ffwrap
from ffwrap._freefem.locate import find_binary


@pytest.fixture(autouse=True)
def _example(request):
    """An example runs in a scratch folder. If it lacks FreeFem++, it fails in CI and else skips."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    if re.search(r"ffwrap\.(run|crosscheck)\(", request.node.dtest.docstring):
        try:
            find_binary()
        except ffwrap.SolverError as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
