import subprocess
import sys
import time
from pathlib import Path

import psutil

ROOT = Path(__file__).parent.parent
FFWRAP = [sys.executable, "-m", "ffwrap"]


def cli(*arguments, status=0, **options):
    """Run the command line as a user would, and check how it ends."""
    done = subprocess.run(
        [*FFWRAP, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def settings(**keys):
    return [f"--set={key}={value}" for key, value in keys.items()]


def eventually(condition, seconds=60):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "the condition never held"
        time.sleep(0.005)
    return value


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
