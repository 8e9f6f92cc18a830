"""The real command, in a process of its own."""

import json
import os
import subprocess
import sys


def qifvar(*arguments, python=()):
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    command = [sys.executable, *python, "-m", "qifvar_gui", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300, check=False)


def report(*arguments):
    result = qifvar(*arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)
