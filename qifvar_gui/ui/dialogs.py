"""Messages and file choosers. Text from files is always shown as plain text."""

import html
import platform
from importlib.metadata import version
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QMessageBox, QWidget

Button = QMessageBox.StandardButton

MODEL_ENDINGS = "*.qif *.QIF *.xml *.stp *.STP *.step *.STEP"


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "qifvar", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def show_error(parent: QWidget, text: str, details: str = "") -> None:
    """A fault that comes again and again is shown once."""
    if any(own.isVisible() and own.text() == text for own in parent.findChildren(QMessageBox)):
        return
    box = _box(parent, QMessageBox.Icon.Warning, text)
    if details:
        report = f"qifvar {version('qifvar')}, Python {platform.python_version()}, {platform.platform()}\n\n{details}"
        box.setDetailedText(report)
        box.addButton(Button.Close)
        copy = box.addButton("Copy the report", QMessageBox.ButtonRole.ActionRole)
        copy.clicked.connect(lambda: QApplication.clipboard().setText(report))
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_to_save(parent: QWidget, question: str) -> Button:
    box = _box(parent, QMessageBox.Icon.Question, question)
    box.setStandardButtons(Button.Save | Button.Discard | Button.Cancel)
    return Button(box.exec())


def show_text(parent: QWidget, text: str) -> None:
    box = _box(parent, QMessageBox.Icon.Information, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_name(parent: QWidget, title: str) -> str:
    return " ".join(QInputDialog.getText(parent, "qifvar", title)[0].split())


def choose_files(parent: QWidget, title: str, folder: Path, kinds: str) -> list[Path]:
    return [
        Path(name) for name in QFileDialog.getOpenFileNames(parent, title, str(folder), f"{kinds};;All files (*)")[0]
    ]


def choose_file(parent: QWidget, title: str, folder: Path, kinds: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, str(folder), f"{kinds};;All files (*)")[0]
    return Path(name) if name else None


def choose_target(parent: QWidget, title: str, suggestion: Path) -> Path | None:
    """With the suggestion's ending. The dialog adds it, so that it asks before overwriting that very file."""
    dialog = QFileDialog(parent, title, str(suggestion), f"*{suggestion.suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggestion.suffix)
    return Path(dialog.selectedFiles()[0]) if dialog.exec() else None


def choose_folder(parent: QWidget, title: str, folder: Path) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, str(folder))
    return Path(name) if name else None


def tooltip(text: str) -> str:
    """Qt takes a tooltip for HTML if it looks like it."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""
