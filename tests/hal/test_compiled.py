import subprocess
import sys

from numba.core import event

from behaviors.navigation.go_to import GoTo
from hal.compiled import compile_all, inner


def test_python_calls_a_helper_without_compiling_it():
    with event.install_recorder("numba:compile") as compilations:
        assert inner(lambda x: 2 * x)(1.5) == 3
    assert not compilations.buffer


def test_the_cache_notices_an_edit_to_a_helper_in_another_file(write):
    main = write(
        """
        from hal.compiled import compiled
        from helper import number

        @compiled
        def answer() -> int:
            return number()

        print(answer())
    """,
        "main.py",
    )
    for number in "1", "22":
        write(f"from hal.compiled import inner\nnumber = inner(lambda: {number})", "helper.py")
        assert subprocess.check_output([sys.executable, main], text=True).strip() == number


def test_nothing_is_left_to_compile_once_a_robot_moves(rig):
    compile_all()
    with event.install_recorder("numba:compile") as compilations:
        rig("tracked", "yard").succeeds(GoTo(x=2, y=1))
    assert not compilations.buffer
