"""The report as one self-contained page."""

import base64
import hashlib
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import NoReturn

import jinja2
from markupsafe import Markup

from sensitivity import __version__
from sensitivity.report.content import Section

# The page joins these into one script. Each may use what those before it define.
_SCRIPTS = (
    "formulas.js",
    "formatting.js",
    "map.js",
    "model.js",
    "comparison.js",
    "recommendation.js",
    "control.js",
    "what_if.js",
)


def render_page(
    kicker: str,
    title: str,
    sections: Mapping[str, Section],
    svgs: Mapping[str, bytes],
    other_files: Iterable[str],
) -> str:
    """Fill in the page's template.

    Args:
        kicker: The small line above the title.
        sections: The sections by anchor.
        svgs: The drawing of each `Picture`, by its name.
        other_files: The files beside the page. It lists them, so that the next report knows which
            it may replace.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sensitivity.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["keep_percent_signs"] = _keep_percent_signs
    script = Markup('"use strict";\n') + Markup("\n").join(map(_read_asset, _SCRIPTS))
    return environment.get_template("page.html").render(
        kicker=kicker,
        title=title,
        version=__version__,
        sections=sections,
        type_name=lambda block: type(block).__name__,
        refuse=_refuse_block,
        svgs={name: _to_base64(svg) for name, svg in svgs.items()},
        other_files=" ".join(sorted(other_files)),
        style=_read_asset("page.css"),
        script=script,
        # The page's security policy lets only the script with this hash run.
        script_hash=_to_base64(hashlib.sha256(script.encode()).digest()),
    )


def _keep_percent_signs(text: str) -> str:
    """Keep each percent sign on the line of its number, with a no-break space."""
    return text.replace(" %", "\u00a0%")


def _read_asset(name: str) -> Markup:
    return Markup((files("sensitivity.report") / "templates" / name).read_text("utf-8"))


def _to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _refuse_block(block: object) -> NoReturn:
    """A block that the template does not know must not vanish from the page."""
    raise TypeError(f"page.html has no branch for a {type(block).__name__}.")
