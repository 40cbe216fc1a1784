"""Settings for Sphinx. The manual needs no network, either to build or to read."""

from __future__ import annotations

from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx

import presmooth

project, release = "presmooth", presmooth.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # quoted words are mostly the values of options

autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,_MetadataRequester,Mapping,BaseException,object",
    "exclude-members": ",".join(f"set_{x}_request" for x in ("fit", "score", "predict")),
    "member-order": "bysource",
}
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False

html_theme, html_title = "furo", f"presmooth {release}"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_math_renderer = "mathml"


def _render_formula(writer: Any, node: nodes.Element) -> None:
    """As MathML, which browsers draw without any script."""
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=is_block).replace("'", "\N{PRIME}")
    writer.body.append(f'<div class="math">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def _hide_module_headings(_: Sphinx, what: str, *details: Any) -> None:
    """In the docstring of a module, "Examples" would become a section of the page."""
    lines = details[-1]
    if what == "module" and "Examples" in lines:
        place = lines.index("Examples")
        lines[place : place + 2] = [".. rubric:: Examples", ""]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _hide_module_headings)
    app.add_html_math_renderer("mathml", (_render_formula, None), (_render_formula, None))
