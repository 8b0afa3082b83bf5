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


def pytest_ignore_collect(collection_path, config):
    """Do not import the tests' inputs in search of examples: some are scripts that write files."""
    among_tests = collection_path.is_relative_to(config.rootpath / "tests")
    if among_tests and collection_path.suffix == ".py":
        return not collection_path.name.startswith("test_") or None
    return None
