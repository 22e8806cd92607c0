"""Link each public name in a page's inline code to its reference, so the Markdown stays plain."""

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import groundrain

_HOLD_NO_LINKS = (nodes.reference, nodes.title, pending_xref)


def _link(app: Sphinx, page: nodes.document) -> None:
    for code in list(page.findall(nodes.literal)):
        name = code.astext().removeprefix("groundrain.")
        if name in groundrain.__all__ and not isinstance(code.parent, _HOLD_NO_LINKS):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=f"groundrain.{name}")
            code.parent.replace(code, link)
            link += code


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", _link)
    return {"parallel_read_safe": True}
