"""The manual as a site: sphinx-build -W docs site"""

import sys
from pathlib import Path

import mo_dists

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project = "mo_dists"
release = mo_dists.__version__

# sphinx-mathjax-offline ships MathJax with the site, so that no page needs the network.
extensions = ["myst_parser", "sphinx-mathjax-offline", "reference", "links"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "mo_dists"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = html_domain_indices = False
html_sidebars = {"index": []}
html_theme_options = {"secondary_sidebar_items": ["page-toc"], "show_toc_level": 2}
