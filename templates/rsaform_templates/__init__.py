"""rsaform's Jinja2 templates. Private to rsaform."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2

# LaTeX and GMPL are full of braces, so their templates use <% %>, << >> and <# #>.
_BRACE_FREE_ENDINGS = (".tex.j2", ".mod.j2")


@cache
def _environment(brace_free: bool) -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=jinja2.select_autoescape(("html.j2", "svg.j2")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return environment.overlay("<%", "%>", "<<", ">>", "<#", "#>") if brace_free else environment


def render(template: str, /, **context: object) -> str:
    """Fill a template of this package. HTML and SVG templates escape every value."""
    return _environment(template.endswith(_BRACE_FREE_ENDINGS)).get_template(template).render(context)
