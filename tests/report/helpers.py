"""Studies for the report's tests, and ways to read what it says."""

import html
import re
from pathlib import Path

import sensitivity as sa
from sensitivity.report.content import Headline, Picture
from sensitivity.report.write import make_report

# The paper's example, with the early shipment as an extra one.
EXTRA = sa.EXAMPLE.replace(compare="same_installments")


def brief(scenario=sa.EXAMPLE, **options):
    """A study whose report is quick to write: by default, it has only the answer."""
    return sa.Study(scenario, **{"sections": ("answer",)} | options)


def build_blocks(section, source):
    """The blocks of one section, for anything that `write_report` takes."""
    build = make_report(source).section_builders()[section]
    return build().blocks


def section_text(section, scenario, **options):
    """A section's paragraphs, its headlines and the captions of its figures."""
    texts = []
    for block in build_blocks(section, sa.Study(scenario, **options)):
        if isinstance(block, str):
            texts.append(block)
        elif isinstance(block, Headline):
            texts.append(block.text)
        elif isinstance(block, Picture):
            texts.append(block.caption)
    return " ".join(texts)


def page_text(page):
    """A written page without its tags."""
    without_tags = re.sub(r"<[^>]+>", " ", Path(page).read_text("utf-8"))
    return html.unescape(without_tags).replace("\xa0", " ")
