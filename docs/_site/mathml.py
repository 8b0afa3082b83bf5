"""Typeset equations as MathML, which a browser shows with no script and no network."""

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

_CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def visit(writer: HTML5Translator, node: nodes.Element) -> None:
    tex, display = node.astext(), isinstance(node, nodes.math_block)
    try:
        writer.body.append(_CONVERTER.convert_with_local_state(tex, displaystyle=display))
    except LatexError as error:
        logging.getLogger(__name__).warning("bad TeX in %s: %s", tex, error, location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
