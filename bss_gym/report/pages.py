"""Pages that hold all that they need. Their policy lets a browser fetch nothing."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from .._util.text import printable
from ..pictures import scene
from .charts import COLOURS
from .prose import set_apart
from .text_table import APART


def _prose(text: str) -> Markup:
    return Markup(set_apart(text, lambda words: escape(printable(words)), Markup("<code>{}</code>").format))


_TEMPLATES = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"printable": printable, "prose": _prose}
_TEMPLATES.globals |= {"APART": APART, "colours": scene, "POLICY_COLOURS": COLOURS}


def fill_page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)
