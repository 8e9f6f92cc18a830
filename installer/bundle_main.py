"""What the bundle's program starts with."""

from qifvar_gui.children import run_if_child

run_if_child()

from qifvar_gui.cli.main import main  # noqa: E402

main()
