"""The Sphinx configuration that builds the manual as a web site: sphinx-build -W docs site

The site needs no network, either to build or to read: formulas become MathML, and their font is copied into the site.
"""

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
smartquotes = False  # Smart quotes would turn the two hyphens of a flag into a dash.
highlight_language = "none"
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_member_order = "bysource"
napoleon_use_ivar = True  # a docstring's "Attributes" become a list, and not a second entry for each attribute
autodoc_default_options = {"members": True, "undoc-members": True, "show-inheritance": True}
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"moqref {release}"
html_show_copyright = False
html_show_sphinx = False
html_copy_source = False
html_math_renderer = "mathml"
html_css_files = ["site.css"]
html_static_path = ["source/site.css", str(files("ziamath.fonts") / "STIXTwoMath-Regular.ttf")]

# A list item that begins with a link to a page. The groups are the link's text and the file name without its suffix.
PAGE_ITEM = re.compile(r"^(?:-|\d\.) \**\[(.+?)\]\((\S+?)\.(?:md|rst)\)", re.MULTILINE)

# A symbol such as S_0, Y_max, f_{a,b} or D_i^t. The groups are its letter, its subscript and its optional superscript.
SUBSCRIPTED_SYMBOL = re.compile(r"(?<![\w.])([^\W\d_])_(max|\{[^{}]+\}|−?\d+|[a-z])(?![^\W\d_]|_)(?:\^(\w\b))?")

# In MathML, the opening tag of a minus that follows one of = , ( ≤ ≥. Such a minus is a sign and not a subtraction.
UNARY_MINUS = re.compile(r"(<mo[^>]*>&#x0(?:003D|002C|0028|226[45]);</mo>)<mo>(?=&#x02212;)")


def add_sidebar(app, page_name, source):
    """Append the site's sidebar to the Markdown of the front page, and leave every other page as it is.

    Sphinx passes the Markdown as `source[0]`, which is changed in place. Each second-level heading of the front page
    becomes one hidden toctree, which lists the pages whose links begin the list items under that heading.
    """
    if page_name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        heading = section.splitlines()[0]
        entries = "".join(f"{title} <{page}>\n" for title, page in PAGE_ITEM.findall(section))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n{entries}```\n"


def nodes_with_subscripts(text):
    """Return `text` as a list of docutils nodes, in which symbols such as S_0 or D_i^t have real sub- and superscripts.

    For example, "at S_0 or above" becomes the texts "at " and "S", the subscript "0", and the text " or above".
    """
    parts = []
    end_of_last_symbol = 0
    for symbol in SUBSCRIPTED_SYMBOL.finditer(text):
        letter, subscript, superscript = symbol.groups()
        parts.append(nodes.Text(text[end_of_last_symbol : symbol.start()]))
        parts.append(nodes.Text(letter))
        parts.append(nodes.subscript(text=subscript.strip("{}")))
        if superscript:
            parts.append(nodes.superscript(text=superscript))
        end_of_last_symbol = symbol.end()
    parts.append(nodes.Text(text[end_of_last_symbol:]))
    return parts


def typeset_subscripts(app, tree, page_name):
    """Give symbols such as S_0 real subscripts throughout a page's document `tree`, except in code and formulas.

    The two hyphens that Sphinx puts after the name of a parameter also become a dash. The tree is changed in place.
    """
    for text_node in list(tree.findall(nodes.Text)):
        if isinstance(text_node.parent, nodes.FixedTextElement | nodes.literal | nodes.math):
            continue
        text = " – " if text_node == " -- " else text_node
        text_node.parent.replace(text_node, nodes_with_subscripts(text))


def write_mathml(writer, node):
    """Append the LaTeX formula in `node` to the HTML of `writer` as MathML, which browsers draw without a script.

    Warn if the formula has a LaTeX command that the converter does not know. Always raise `SkipNode` at the end, which
    tells Sphinx that the node has been written.
    """
    is_inline = isinstance(node, nodes.math)
    mathml = convert(node.astext(), display="inline" if is_inline else "block")
    mathml = UNARY_MINUS.sub(r'\1<mo form="prefix">', mathml)
    unknown_commands = re.findall(r"\\[A-Za-z]+", mathml)
    if unknown_commands:
        getLogger(__name__).warning("a formula has the unknown command %s", unknown_commands[0], location=node)
    writer.body.append(mathml if is_inline else f'<div class="formula">{mathml}</div>')
    raise nodes.SkipNode


def setup(app):
    """Register the sidebar, the subscripts and the MathML renderer with the Sphinx application `app`."""
    app.connect("source-read", add_sidebar)
    app.connect("doctree-resolved", typeset_subscripts)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
