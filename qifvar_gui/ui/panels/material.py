"""The fields of a part's material."""

from functools import partial

from PySide6.QtWidgets import QCheckBox

from qifvar_gui.errors import InputError
from qifvar_gui.solvers.entries import LIBRARY, MaterialEntry
from qifvar_gui.study.materials import add_material, materials
from qifvar_gui.study.study import PartEntry
from qifvar_gui.ui import dialogs
from qifvar_gui.ui.panels.panel import Panel
from qifvar_gui.ui.panels.scatter import ScatterField
from qifvar_gui.ui.widgets import button, form, row

_OWN = "Own values"


class MaterialEditor:
    def __init__(self, panel: Panel) -> None:
        self._panel, self._library = panel, {name: MaterialEntry(name=name) for name in LIBRARY}
        self._is_read = False
        self.name = panel.choice({_OWN: None}, self._choose)
        self.save = button("Save…", self._save, "Keep these values in your library, under a name")
        self.save.setFixedWidth(56)
        self.modulus = panel.number(partial(self._set, "youngs_modulus"))
        self.poisson = panel.number(partial(self._set, "poisson_ratio"))
        self.density = panel.number(partial(self._set, "density"), "none")
        self.expansion = panel.number(partial(self._set, "expansion"), "none")
        self.scatter = ScatterField(panel, lambda own: panel.edit_part("Set material", "material", scatter=own))
        self.left_out = QCheckBox("Leave out of the FE model")
        self.left_out.setToolTip("It is assembled and measured, but stays rigid and bears no load")
        self.left_out.clicked.connect(lambda on: panel.edit_part("Leave out", left_out=on))
        self.fields = form(
            ("Material", row(self.name, self.save)), ("Modulus, MPa", self.modulus), ("Its scatter, ± %", self.scatter),
            ("Poisson's ratio", self.poisson), ("Density, kg/m³", self.density), ("Expansion, 1/K", self.expansion),
            ("", self.left_out),
        )  # fmt: skip

    def show(self, entry: PartEntry) -> None:
        if not self._is_read:
            self._is_read = True
            self._read()
        material = entry.material
        self.name.set_options({name: name for name in self._library} | {_OWN: None})
        self.name.set_value(material.name)
        self.modulus.set_value(material.youngs_modulus)
        self.poisson.set_value(material.poisson_ratio)
        self.density.set_value(material.density)
        self.expansion.set_value(material.expansion)
        self.scatter.set_value(material.scatter)
        self.left_out.setChecked(entry.left_out)

    def _read(self) -> None:
        try:
            self._library = materials()
        except InputError as error:
            self._panel.session.refuse(str(error))

    def _choose(self, name: str | None) -> None:
        values = self._library[name].model_dump(exclude={"scatter"}) if name in self._library else {"name": name}
        self._panel.edit_part("Set material", "material", **values)

    def _set(self, key: str, value: float | None) -> None:
        """With another value, it is no longer the material of that name."""
        parts = [self._panel.session.study.part(name) for name in self._panel.selection.parts]
        if any(getattr(entry.material, key) != value for entry in parts):
            self._panel.edit_part("Set material", "material", name=None, **{key: value})

    def _save(self) -> None:
        if name := dialogs.ask_name(self._panel, "Name of the material"):
            self._panel.edit_part("Name material", "material", name=name)
            if (entry := self._panel.entry) is not None and entry.material.name == name:
                try:
                    add_material(entry.material)
                except InputError as error:
                    self._panel.session.refuse(str(error))
                    return
                self._read()
                self.show(entry)
