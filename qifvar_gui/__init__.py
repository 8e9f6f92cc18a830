"""qifvar: variation simulation from QIF models. The names here are the whole public API.

They are imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qifvar_gui.analysis.jobs import allocate_tolerances, analyze_results, compare_results, what_if
    from qifvar_gui.analysis.measured_jobs import measured_data, select_parts, write_virtual_batch
    from qifvar_gui.analysis.runs import run_study
    from qifvar_gui.analysis.summary import summarise
    from qifvar_gui.errors import InputError
    from qifvar_gui.report.jobs import export_results, write_report
    from qifvar_gui.study.checking import check_samples
    from qifvar_gui.study.description import inspect
    from qifvar_gui.study.doctor import doctor
    from qifvar_gui.study.examples import copy_example
    from qifvar_gui.study.exchange.collecting import collect_results
    from qifvar_gui.study.jobs import import_deck, map_mesh, mesh_part, sample_meshes, verify_meshes
    from qifvar_gui.study.packing import pack_study, unpack_study
    from qifvar_gui.study.results import Results
    from qifvar_gui.study.revisions.jobs import convert, relink
    from qifvar_gui.study.store import open_results

__all__ = [
    "InputError",
    "Results",
    "allocate_tolerances",
    "analyze_results",
    "check_samples",
    "collect_results",
    "compare_results",
    "convert",
    "copy_example",
    "doctor",
    "export_results",
    "import_deck",
    "inspect",
    "map_mesh",
    "measured_data",
    "mesh_part",
    "open_results",
    "pack_study",
    "relink",
    "run_study",
    "sample_meshes",
    "select_parts",
    "summarise",
    "unpack_study",
    "verify_meshes",
    "what_if",
    "write_report",
    "write_virtual_batch",
]

_HOMES = {
    "InputError": "errors",
    "Results": "study.results",
    "check_samples": "study.checking",
    "collect_results": "study.exchange.collecting",
    "copy_example": "study.examples",
    "convert": "study.revisions.jobs",
    "relink": "study.revisions.jobs",
    "doctor": "study.doctor",
    "pack_study": "study.packing",
    "unpack_study": "study.packing",
    "inspect": "study.description",
    "open_results": "study.store",
    "run_study": "analysis.runs",
    "allocate_tolerances": "analysis.jobs",
    "analyze_results": "analysis.jobs",
    "compare_results": "analysis.jobs",
    "what_if": "analysis.jobs",
    "measured_data": "analysis.measured_jobs",
    "select_parts": "analysis.measured_jobs",
    "write_virtual_batch": "analysis.measured_jobs",
    "export_results": "report.jobs",
    "write_report": "report.jobs",
    "summarise": "analysis.summary",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'qifvar_gui' has no attribute '{name}'")
    return getattr(import_module(f"qifvar_gui.{_HOMES.get(name, 'study.jobs')}"), name)
