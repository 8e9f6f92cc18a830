"""`python -m qifvar_gui` is the `qifvar` command."""

from qifvar_gui.cli.main import main

main()
