"""The report as one self-contained page."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from importlib.resources import files

import jinja2
from markupsafe import Markup

from sensitivity import __version__
from sensitivity.report.content import Section

_SCRIPTS = ("formulas.js", "numbers.js", "map.js", "subjects.js", "recommendation.js", "what_if.js")


def render_page(
    kicker: str,
    title: str,
    sections: Mapping[str, Section],
    drawings: Mapping[str, bytes],
    companions: Iterable[str],
) -> str:
    """`drawings` holds each picture's SVG by name, and `companions` the files beside the page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sensitivity.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = Markup('"use strict";\n') + Markup("\n").join(map(_asset, _SCRIPTS))
    return environment.get_template("page.html").render(
        kicker=kicker,
        title=title,
        version=__version__,
        sections=sections,
        kind=lambda block: type(block).__name__,
        drawings={name: base64.b64encode(svg).decode() for name, svg in drawings.items()},
        companions=" ".join(sorted(companions)),
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _asset(name: str) -> Markup:
    return Markup((files("sensitivity.report") / "templates" / name).read_text("utf-8"))
