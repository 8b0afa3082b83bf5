"""Sphinx's settings. scripts/docs builds the site."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent / "_site"), str(Path(__file__).parent.parent)]

from ffwrap import __version__  # noqa: E402

project = "ffwrap"
release = __version__

# The last two are in _site/.
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
smartquotes_action = "D"  # quotes stay straight, since they often hold a key's value

default_role = "literal"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]  # which lets names share a line
napoleon_use_param = False
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"ffwrap {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False
