"""What a release must keep in step with the package's version."""

import re

from helpers import ROOT

import ffwrap


def test_the_citation_has_the_packages_version():
    text = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert re.findall(r"^version: (.*)", text, re.M) == [ffwrap.__version__]
