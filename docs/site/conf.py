"""The site that `make docs` builds. Its source is the whole project, so links work as in the repository."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import hetnet_gym

project = "hetnet-gym"
release = hetnet_gym.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.ipynb", "hetnet_gym/maps/LICENSE.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"

default_role = "code"
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

PACKAGES = ("hetnet_gym", "hetnet_baselines", "hetnet_agents")
WITH_INHERITED_MEMBERS = {"HetNetEnv": "Env", "Report": "object", "Baseline": "object"}  # up to this base class


def reference() -> str:
    """Every public name, from its docstring."""
    lines = []
    for package in PACKAGES:
        module = __import__(package)
        lines += [f"## {package}", "```{eval-rst}"]
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item) and item.__module__.startswith("hetnet"):
                lines.append(f".. auto{'class' if isinstance(item, type) else 'function'}:: {package}.{name}")
                if name in WITH_INHERITED_MEMBERS:
                    lines.append(f"   :inherited-members: {WITH_INHERITED_MEMBERS[name]}")
                lines.append("")
        lines.append("```")
    return "\n".join(lines)


def complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Add what only the site has. The README's table of pages gives the navigation."""
    source[0] = re.sub(r'^(```python) title=".*"$', r"\1", source[0], flags=re.MULTILINE)
    if name == root_doc:
        pages = re.findall(r"^\| \[(.*?)\]\((docs/\w[\w-]*)\.\w+\)", source[0], re.MULTILINE)
        entries = [f"{title} <{page}>" for title, page in pages] + ["CONTRIBUTING", "hetnet_gym/maps/LICENSE"]
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *entries, "```"])
    elif name == "docs/reference":
        source[0] += "\n" + reference()


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
