"""The long cross-checks, and twenty rounds of open, run and close. It needs a display."""

import os
import subprocess
import sys

from helpers.data import ROOT

for choice in (["-m", "long"], ["tests/ui/test_habits.py", "-k", "leak"]):
    command = [sys.executable, "-m", "pytest", "-q", *choice]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"QIFVAR_TEST_ROUNDS": "20"}, check=True)
