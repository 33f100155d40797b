"""The `sensitivity` command, which parses its arguments, calls the library and prints the result.

Start with `main.py`, which lists the commands. Each command is a module of the same name. This
package may import any other but `epq_kernels`, and does so inside functions, so that `--help`
answers at once. Nothing else imports it.
"""
