"""Sets of uncertain inputs that count as one."""

from collections.abc import Iterable, Mapping

from sensitivity.analysis.response import Response
from sensitivity.errors import InputError, check_choice


def read_groups(
    response: Response, inputs: list[str], groups: Mapping[str, Iterable[str]]
) -> dict[str, list[str]]:
    """Each group's inputs. An input in no group is one of its own."""
    if not isinstance(groups, Mapping):
        raise InputError("groups must map names to inputs, as in {'costs': ['K', 'K1']}.")
    group_of: dict[str, str] = {}
    for group, given in groups.items():
        spellings = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not spellings or not isinstance(group, str):
            raise InputError(f"The group {group!r} needs a name in text and at least one input.")
        for spelling in spellings:
            name = check_choice("uncertain input", response.input_name(spelling), inputs)
            if group_of.setdefault(name, group) != group:
                raise InputError(f"{name} is in {group_of[name]!r} and in {group!r}. Keep one.")
    members: dict[str, list[str]] = {}
    for name in inputs:
        if name in groups and name not in group_of:
            raise InputError(f"The group {name!r} has the name of an input outside it. Rename it.")
        members.setdefault(group_of.get(name, name), []).append(name)
    return members
