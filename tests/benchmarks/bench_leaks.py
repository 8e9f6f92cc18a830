"""Twenty rounds of open, run and close. It needs a display."""

import os
import subprocess
import sys

from helpers.data import ROOT

command = [sys.executable, "-m", "pytest", "-q", "tests/ui/test_habits.py", "-k", "leak"]
subprocess.run(command, cwd=ROOT, env=os.environ | {"QIFVAR_TEST_ROUNDS": "20"}, check=True)
