"""Tries the display and its OpenGL. It runs as a child process, since a graphics driver may abort it."""

import sys

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat

if __name__ == "__main__":
    application, context, wanted = QGuiApplication([]), QOpenGLContext(), QSurfaceFormat()
    wanted.setVersion(3, 2)
    wanted.setProfile(QSurfaceFormat.OpenGLContextProfile.CoreProfile)
    context.setFormat(wanted)
    surface = QOffscreenSurface()
    surface.setFormat(wanted)
    print("display", flush=True)
    surface.create()
    works = context.create() and context.makeCurrent(surface)
    version = context.format().majorVersion(), context.format().minorVersion()
    print(*version, sep=".", flush=True)
    sys.exit(0 if works and version >= (3, 2) else 3)
