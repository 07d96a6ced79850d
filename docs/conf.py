"""The manual as a site: sphinx-build -W docs site. It needs no network, neither to build nor to read."""

import re
from importlib import metadata
from importlib.resources import files

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.logging import getLogger

project = "moqref"
author = "the moqref contributors"
version = release = metadata.version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["source"]
default_role = "literal"
smartquotes = False  # they would turn the two hyphens of a flag into a dash
highlight_language = "none"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "undoc-members": True, "show-inheritance": True}
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"moqref {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_math_renderer = "mathml"
html_css_files = ["site.css"]
html_static_path = ["source/site.css", str(files("ziamath.fonts") / "STIXTwoMath-Regular.ttf")]

# A single letter, its subscript and perhaps a superscript, as in S_0, Y_max, f_{a,b} and D_i^t.
SCRIPTS = re.compile(r"(?<![\w.])([^\W\d_])_(max|\{[^{}]+\}|−?\d+|[a-z])(?![^\W\d_]|_)(?:\^(\w\b))?")
SIGN = re.compile(r"(<mo[^>]*>&#x0(?:003D|002C|0028|226[45]);</mo>)<mo>(?=&#x02212;)")  # a minus after = , ( ≤ ≥


def navigation(app, name, source):
    """The sidebar follows the front page: a part for each heading, with the pages whose links begin its items."""
    if name != "index":
        return
    for part in source[0].split("\n## ")[1:]:
        pages = re.findall(r"^(?:-|\d\.) \**\[(.+?)\]\((\S+?)\.(?:md|rst)\)", part, re.MULTILINE)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n{entries}```\n"


def subscripts(app, tree, name):
    """The Markdown has S_0, which reads well as plain text. The site lowers the 0."""
    for text in list(tree.findall(nodes.Text)):
        if not isinstance(text.parent, nodes.FixedTextElement | nodes.literal | nodes.math):
            first, *rest = SCRIPTS.split(" – " if text == " -- " else text)  # the dash after a parameter's name
            parts = [nodes.Text(first)]
            for letter, lower, upper, after in zip(*(rest[k::4] for k in range(4)), strict=True):
                parts += [nodes.Text(letter), nodes.subscript(text=lower.strip("{}"))]
                parts += [nodes.superscript(text=upper), nodes.Text(after)] if upper else [nodes.Text(after)]
            text.parent.replace(text, parts)


def typeset(writer, node):
    """A formula as MathML, which browsers draw themselves."""
    is_inline = isinstance(node, nodes.math)
    mathml = SIGN.sub(r'\1<mo form="prefix">', convert(node.astext(), display="inline" if is_inline else "block"))
    if unknown := re.findall(r"\\[A-Za-z]+", mathml):
        getLogger(__name__).warning("a formula has the unknown command %s", unknown[0], location=node)
    writer.body.append(mathml if is_inline else f'<div class="formula">{mathml}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", navigation)
    app.connect("doctree-resolved", subscripts)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
