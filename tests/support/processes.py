"""Running symfold, and watching it, in processes of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

SYMFOLD = [sys.executable, "-m", "symfold"]


def python(script, *arguments, **options):
    """Run a script, and give what it printed."""
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def wait_until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
    return value


def name_or_death(file):
    """Work for an executor, whose worker dies of a file named `fatal`."""
    if Path(file).stem == "fatal":
        os._exit(9)
    return file.upper()
