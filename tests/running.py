"""Run the real `rerail` command, and find the sample files."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
TINY = ROOT / "examples" / "tiny"
WEEKDAY = ROOT / "services" / "examples" / "weekday.json"
RERAIL = [sys.executable, "-m", "services.cli"]


def rerail(*arguments, **options):
    command = [*RERAIL, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)
