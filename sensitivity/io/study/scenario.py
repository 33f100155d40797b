"""A study's customers: a table of keys for each, or the name of a file."""

from collections.abc import Mapping
from typing import Any

from sensitivity.errors import InputError
from sensitivity.io.study.study import WORKING_YEAR
from sensitivity.io.study.values import ValueReader, as_table, as_text, keyed
from sensitivity.model.epq.customers import Customers
from sensitivity.model.epq.parameters import canonical_keys
from sensitivity.model.epq.scenario import CUSTOMERS
from sensitivity.model.units import Units

_FILE_KEYS = ("table", "columns", "sheet", "decimal", "encoding", *WORKING_YEAR)
_FORMS = (
    "Put each one's inputs below a line such as [customers.North], or name a file with "
    'table = "customers.csv".'
)


def read_customers(given: object, reader: ValueReader, units: Units) -> Customers:
    if isinstance(given, list):
        raise InputError(f"customers is a list, but each needs its name. {_FORMS}")
    entries = as_table(CUSTOMERS, {"table": given} if isinstance(given, str) else given)
    if any(key.casefold() == "table" and isinstance(entries[key], str) for key in entries):
        return _from_file(keyed(CUSTOMERS, entries, _FILE_KEYS), reader, units)
    customers = {}
    for name, inputs in entries.items():
        if not isinstance(inputs, Mapping):
            raise InputError(f"{name} = {inputs!r:.60} belongs to no customer. {_FORMS}")
        if rest := [key for key, value in inputs.items() if isinstance(value, Mapping)]:
            raise InputError(
                f'A name with a dot needs quotes, as in [customers."{name}.{rest[0]}"].'
            )
        try:
            customers[name] = {n: reader.number(n, v) for n, v in canonical_keys(inputs).items()}
        except InputError as error:
            raise InputError(f"At the customer {name!r}: {error}") from None
    return Customers(customers)


def _from_file(keys: dict[str, object], reader: ValueReader, units: Units) -> Customers:
    from sensitivity.io.products.customers import customers_in  # these bring pandas
    from sensitivity.io.products.working_year import WorkingYear
    from sensitivity.io.tables.table import ReadOptions

    path = reader.opened("table", keys.pop("table"))
    columns = as_table("columns", keys.pop("columns", {}))
    year = WorkingYear(
        **{key: reader.number(key, keys.pop(key)) for key in WORKING_YEAR if key in keys}
    )
    texts: dict[str, Any] = {key: as_text(key, value) for key, value in keys.items()}
    customers, account = customers_in(path, units, columns, year, ReadOptions(**texts))
    reader.notes.append(account)
    return customers
