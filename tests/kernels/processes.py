"""Runs code in a process of its own, for tests of what happens at start-up."""

import os
import subprocess
import sys


def run_python(code, folder, **variables):
    """Run code in a new process, with some more environment variables."""
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, check=True
    )
