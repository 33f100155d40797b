"""Tables for a notebook to show."""

from collections.abc import Iterable, Sequence
from html import escape


def html_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()
) -> str:
    """Paragraphs of notes, above a table that the notebook styles as its own."""

    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes if note)
    return f"{paragraphs}<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
