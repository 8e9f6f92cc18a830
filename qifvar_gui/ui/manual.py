"""The manual, in a window of its own."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextCursor, QTextDocument
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QTextBrowser, QWidget

from qifvar_gui.study.examples import resources

_PICTURE = 760  # pixels across


def manual_folder() -> Path:
    return resources().with_name("docs")


class _Browser(QTextBrowser):
    def loadResource(self, type: int, name: QUrl | str) -> object:
        url = QUrl(name)
        if url.path().endswith(".png"):
            picture, ratio = QImage(str(manual_folder() / url.path())), self.devicePixelRatioF()
            picture = picture.scaledToWidth(round(_PICTURE * ratio), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(ratio)
            return picture
        return super().loadResource(type, name)


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("qifvar manual")
        first = ("tutorial.md", "window.md")
        self._pages = sorted(manual_folder().glob("*.md"), key=lambda page: (page.name not in first, page.name))
        self.pages, self.browser = QListWidget(), _Browser()
        self.pages.addItems([page.read_text("utf-8").partition("\n")[0].lstrip("# ") for page in self._pages])
        self.pages.setFixedWidth(220)
        self.browser.setOpenLinks(False)
        self.browser.document().setDocumentMargin(16)
        layout = QHBoxLayout(self)
        layout.addWidget(self.pages)
        layout.addWidget(self.browser, 1)
        self.pages.currentRowChanged.connect(self._on_page)
        self.browser.anchorClicked.connect(lambda url: self.open(url.toString()))
        self.resize(1080, min(760, self.screen().availableSize().height() - 60))

    def open(self, link: str) -> None:
        """Such as 'solving.md#materials'."""
        page, _, heading = link.partition("#")
        for row in (row for row, own in enumerate(self._pages) if own.name == page):
            self.pages.setCurrentRow(row)
        self.show()
        self.raise_()
        block = self.browser.document().begin()
        while heading and block.isValid():
            if block.blockFormat().headingLevel() and block.text().lower().replace(" ", "-") == heading:
                self.browser.moveCursor(QTextCursor.MoveOperation.End)  # so that the heading comes in at the top
                self.browser.setTextCursor(QTextCursor(block))
            block = block.next()

    def _on_page(self, row: int) -> None:
        features = QTextDocument.MarkdownFeature.MarkdownDialectGitHub | QTextDocument.MarkdownFeature.MarkdownNoHTML
        self.browser.document().setMarkdown(self._pages[row].read_text("utf-8"), features)
        self.browser.moveCursor(QTextCursor.MoveOperation.Start)
