"""Earlier releases of this package, to measure against."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path


def unpack_release(commit: str, folder: Path) -> list[Path]:
    """Where to import it from; nothing outside a clone that has its commit."""
    try:
        archive = subprocess.check_output(
            ["git", "archive", commit], cwd=Path(__file__).parent.parent
        )
    except (OSError, subprocess.CalledProcessError):
        print(f"Without git and the commit {commit}, nothing is compared.", file=sys.stderr)
        return []
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return [folder, folder / "kernels"]
