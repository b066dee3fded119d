"""`make docs` builds the manual from the repository's root, since its pages link to files all over it."""

from importlib.metadata import version as version_of

project = html_title = "armtd-safety"
release = version_of(project)
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "benchmarks/README.md", "docs/*.md", "docs/*.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # GitHub knows more languages than Pygments
default_role = "code"
autodoc_default_options = {"members": True, "undoc-members": True, "member-order": "bysource"}
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
add_module_names = False
python_maximum_signature_line_length = 100
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
