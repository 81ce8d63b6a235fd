"""Sphinx settings for `make docs`."""

from pathlib import Path

import mttdl_fast

project = html_title = "mttdl_fast"
release = mttdl_fast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
default_role = "py:obj"
highlight_language = "text"
myst_heading_anchors = 3
autodoc_typehints = "none"  # ArrayLike alone would fill three lines.
autodoc_mock_imports = ["jax", "torch"]
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True, "undoc-members": True}


def _front_page(app, name, source):
    """The README, with its links made relative to this folder, above the table of contents."""
    if name == "index":
        readme = (Path(app.srcdir).parent / "README.md").read_text(encoding="utf-8")
        source[0] = readme.replace("](docs/", "](").replace("](LICENSE", "](../LICENSE") + source[0]


def setup(app):
    app.connect("source-read", _front_page)
