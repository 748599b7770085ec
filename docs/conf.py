"""The settings of Sphinx, with which `make docs` builds the site from these pages."""

import sys
from pathlib import Path

import dcbench

sys.path.insert(0, str(Path(__file__).parent))

project = "dcbench"
release = dcbench.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "from_source"]

# Links to headings are then the same as in the plain files.
myst_heading_anchors = 3
# A block without a language is a command or a formula.
highlight_language = "text"
smartquotes = False  # They would change the strings and flags that the text quotes.

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types.
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # An entry may name several.
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "dcbench"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # It needs a server.
