"""Keeping two libraries' threads from fighting over the cores."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _openblas() -> ThreadpoolController:
    return ThreadpoolController().select(internal_api="openblas")


def one_blas_thread() -> AbstractContextManager[object]:
    """NumPy's threads spin after each product, and starve PARDISO's: a sample then takes 1.7 times as long."""
    return _openblas().limit(limits=1)
