"""Compiles every hot loop into numba's cache, on all cores: python -m tests.warm_up"""

import importlib
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from hal.compiled import compile_all

ROOT = Path(__file__).parents[1]


def warm(module):
    importlib.import_module(module)
    compile_all()


if __name__ == "__main__":
    files = [*ROOT.glob("hal/**/*.py"), *ROOT.glob("behaviors/**/*.py")]
    modules = [
        ".".join(file.relative_to(ROOT).with_suffix("").parts)
        for file in files
        if "\n@compiled\n" in file.read_text()
    ]
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(warm, modules))
