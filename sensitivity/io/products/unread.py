"""The rule for headers: every word of a column that is used must be accounted for."""

from sensitivity.io.products.vocabulary import COUNTED_PER, CURRENT, names_of
from sensitivity.io.tables import units
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.quantities import Parameter


def about(name: str) -> Parameter | None:
    """The input or limit whose values a column takes."""
    return INPUTS.get(CURRENT.get(name, name)) or LIMITS.get(name)


def unread_in_unit(name: str, unit: str) -> list[str]:
    """The words of a unit that play no part in reading this input."""
    template = parameter.unit_template if (parameter := about(name)) else ""
    return units.words_left(
        unit,
        names_of(name),
        per=COUNTED_PER.get(CURRENT.get(name, name), ""),
        is_money="{money}" in template,
        is_amount=bool(template) and not units.parts_in_a_whole(unit),
    )


def unread_in_name(name: str, header: object, unit: str) -> list[str]:
    """The same for the rest of a header that is not a known one, once the user has mapped it.

    The mapping accounts for one word, unless the header names the input in known words too.
    """
    in_unit, known = units.words_in(unit), names_of(name)
    words = [word for word in units.words_in(units.split_compound(header)) if word not in in_unit]
    unread = [word for word in words if not units.is_harmless(word, known)]
    is_named = any(word in known or word.removesuffix("s") in known for word in words)
    if unread and not is_named and unread[0].isalpha() and not units.hides_a_unit(unread[0]):
        return unread[1:]
    return unread
