"""`python -m sensitivity`, for where the script is not on the PATH."""

from sensitivity.cli.main import main

raise SystemExit(main())
