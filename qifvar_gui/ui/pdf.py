"""The report as PDF, from its HTML."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF
from PySide6.QtGui import QPageLayout, QPageSize, QPainter, QPdfWriter, QTextDocument

from qifvar_gui.files import write_bytes

_ACROSS = 940  # of the HTML's pixels fit between the margins


def write_pdf(path: Path, html: str, title: str) -> None:
    buffer, document = QBuffer(), QTextDocument()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(14, 14, 14, 14), QPageLayout.Unit.Millimeter)
    writer.setResolution(round(_ACROSS / writer.pageLayout().paintRect(QPageLayout.Unit.Inch).width()))
    document.setHtml(html)
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    with QPainter(writer) as painter:
        for page in range(document.pageCount()):
            if page:
                writer.newPage()
            painter.resetTransform()
            painter.translate(0, -page * writer.height())
            document.drawContents(painter, QRectF(0, page * writer.height(), writer.width(), writer.height()))
    write_bytes(path, bytes(buffer.data().data()))
