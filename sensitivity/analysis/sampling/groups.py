"""Sets of uncertain inputs that count as one."""

from collections.abc import Iterable, Mapping

from sensitivity.analysis.response import Response
from sensitivity.errors import InputError, check_choice


def read_groups(
    response: Response, inputs: list[str], groups: Mapping[str, Iterable[str]]
) -> dict[str, list[str]]:
    """The inputs of each group. An input that is in no group forms a group of its own."""
    group_by_input = _assign_to_groups(response, inputs, groups)
    members: dict[str, list[str]] = {}
    for name in inputs:
        if name in groups and name not in group_by_input:
            raise InputError(f"The group {name!r} has the name of an input outside it. Rename it.")
        group = group_by_input.get(name, name)
        members.setdefault(group, []).append(name)
    return members


def _assign_to_groups(
    response: Response, inputs: list[str], groups: Mapping[str, Iterable[str]]
) -> dict[str, str]:
    """The group of each input that `groups` names."""
    if not isinstance(groups, Mapping):
        raise InputError("groups must map names to inputs, as in {'costs': ['K', 'K1']}.")
    group_by_input: dict[str, str] = {}
    for group, given in groups.items():
        names_several = isinstance(given, Iterable) and not isinstance(given, str)
        spellings = list(given) if names_several else [given]
        if not spellings or not isinstance(group, str):
            raise InputError(f"The group {group!r} needs a name in text and at least one input.")
        for spelling in spellings:
            name = check_choice("uncertain input", response.input_name(spelling), inputs)
            first_group = group_by_input.setdefault(name, group)
            if first_group != group:
                raise InputError(f"{name} is in {first_group!r} and in {group!r}. Keep one.")
    return group_by_input
