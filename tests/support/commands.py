"""Run another program from a test."""

import subprocess


def run(*command, cwd=None):
    """Return what a command printed. If it fails, so does the test, with all its output."""
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
