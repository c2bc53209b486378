"""Pages that hold all that they need. Their policy lets a browser fetch nothing."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..evaluation.sheet import APART
from ..pictures import scene
from ..text import printable

_TEMPLATES = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["printable"] = printable
_TEMPLATES.globals |= {"APART": APART, "colours": scene}


def fill_page(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(**values)
