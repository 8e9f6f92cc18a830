"""Finding unmapped element faces, and assigning element faces by hand."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox

from qifvar_gui.errors import counted
from qifvar_gui.study.study import Assignment
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.state.selection import Chosen, Selection
from qifvar_gui.ui.state.session import Session
from qifvar_gui.ui.widgets import button, plain_label, row, silenced


class Assigning(Panel):
    zoom_wanted = Signal(str, object, object)  # points, and the direction to see them from

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self._place = -1
        self.state, self.toleranced_only = plain_label(), QCheckBox("Toleranced faces only")
        self.zoom = button("Zoom to unmapped", self._zoom, "To the next unmapped place, which it selects")
        self.pick = button("Pick elements", lambda: selection.pick_facets(self.pick.isChecked()), "To reassign them")
        self.pick.setCheckable(True)
        self.assign = button("Assign to a face", self._ask_for_face)
        self.unmap = button("Unmap", lambda: self._assign(selection.chosen, ()))
        self.forget = button(
            "Remove the assignments", lambda: self.edit_part("Remove assignments", "mesh", assignments=())
        )
        self._actions = row(self.assign, self.unmap)
        self.lay_out(self.toleranced_only, row(self.zoom, self.pick), self.state, self._actions, self.forget)

    def refresh(self) -> None:
        mapping = None if self.shown is None else self.shown.mapping
        facets = self.selection.chosen.facets
        unmapped = 0 if mapping is None else len(mapping.skin) - mapping.mapped
        self.zoom.setEnabled(bool(unmapped))
        self.zoom.setText(f"Zoom to {unmapped:,} unmapped" if unmapped else "None unmapped")
        self.pick.setEnabled(mapping is not None)
        with silenced(self.pick):
            self.pick.setChecked(self.selection.picks_facets)
        self.state.setText(f"{counted(len(facets), 'element face')} selected")
        for widget in (self.state, self._actions):
            widget.setVisible(bool(facets))
        self.forget.setVisible(self.entry is not None and bool(self.entry.mesh.assignments))

    def _zoom(self) -> None:
        shown = self.shown
        if shown is None or shown.mapping is None:
            return
        mapping = shown.mapping
        places = mapping.unmapped_places()
        self._place = (self._place + 1) % len(places)
        facets = places[self._place]
        vectors = mapping.skin.area_vectors(mapping.mesh.points)[facets]
        outward = vectors.sum(axis=0) + 0.1 * vectors[np.argmax(mapping.areas[facets])]
        self.selection.choose(Chosen(self.selection.part, facets=tuple(facets.tolist())))
        self.zoom_wanted.emit(
            shown.loaded.entry.name, mapping.mesh.points[np.unique(mapping.skin.corners[facets])], outward
        )

    def _ask_for_face(self) -> None:
        picked = self.selection.chosen

        def finish(target: Chosen) -> None:
            if target.part == picked.part:
                self._assign(picked, target.faces[:1])
            else:
                self.session.refuse(f"These elements belong to {picked.part}. Pick one of its faces.")

        self.selection.ask("Click the face to assign them to, in the view or the tree", finish)

    def _assign(self, picked: Chosen, faces: tuple[int, ...]) -> None:
        mapping, entry = self.session.scene[picked.part].mapping, self.session.study.part(picked.part)
        if mapping is not None:
            centres = np.round(mapping.skin.centres(mapping.mesh.points)[list(picked.facets)], 6) + 0.0
            new = Assignment(faces=self.session.face_names(picked.part, faces), centres=centres.tolist())
            self.selection.clear()
            self.edit_part("Assign elements", "mesh", assignments=(*entry.mesh.assignments, new))
