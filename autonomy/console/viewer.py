"""Extracts py_trees_js's scripts from the Qt resources in which they are installed."""

import importlib.util
import runpy
from pathlib import Path


def viewer_files() -> dict[str, bytes]:
    """The files, by paths that start with `js/`. Empty without the `viewer` extra."""
    package = importlib.util.find_spec("py_trees_js")
    if package is None or package.origin is None:
        return {}
    try:
        from PyQt5.QtCore import QDir, QDirIterator, QFile

        # Importing the package would load Qt's widgets, which need display libraries.
        resources = runpy.run_path(str(Path(package.origin).with_name("resources.py")))
    except ImportError:
        return {}
    files, walk = {}, QDirIterator(":/js", QDir.Files, QDirIterator.Subdirectories)
    while walk.hasNext():
        file = QFile(name := walk.next())
        file.open(QFile.ReadOnly)
        files[name.removeprefix(":/")] = bytes(file.readAll())
        file.close()
    resources["qCleanupResources"]()
    return files
