"""Calls a user's function on many points, however it was written.

Start at `caller`, which describes one way to call a function. `batches` calls it on many points,
and `failures` deals with the errors that it raises. `selection` tries the ways, and picks the
quickest one that gives the function's own answers. `columns` and `casts` serve these.

Of `sensitivity.model.user`, the package imports only `function_warnings`, `introspection` and
`return_values`.
"""
