"""Sphinx settings. Nothing here uses the network."""

from sphinx_astropy.conf.v1 import *  # noqa: F403
from sphinx_astropy.conf.v1 import extensions

from specutils_akf import __version__

project = "specutils_akf"
author = "The specutils_akf developers"
copyright = f"2026, {author}"  # noqa: A001
version = release = __version__

# Equations are drawn by matplotlib, so that they show without a network too.
extensions += ["matplotlib.sphinxext.mathmpl"]
mathmpl_fontsize = 14.0
mathmpl_srcset = ["2x"]
intersphinx_mapping = {}
exclude_patterns = ["_build"]
plot_formats = [("png", 90)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_include_source = True

html_theme = "alabaster"
html_title = f"{project} {release}"
html_favicon = None
html_static_path = []
html_theme_options = {"page_width": "1100px", "body_max_width": "none", "code_font_size": "0.78em"}
html_sidebars = {"**": ["about.html", "navigation.html", "searchbox.html"]}
