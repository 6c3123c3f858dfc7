from numba.core import event

from behaviors.navigation.go_to import GoTo
from hal.compiled import compile_all, inner


def test_python_calls_a_helper_without_compiling_it():
    with event.install_recorder("numba:compile") as compilations:
        assert inner(lambda x: 2 * x)(1.5) == 3
    assert not compilations.buffer


def test_nothing_is_left_to_compile_once_a_robot_moves(rig):
    compile_all()
    with event.install_recorder("numba:compile") as compilations:
        rig("tracked", "yard").succeeds(GoTo(x=2, y=1))
    assert not compilations.buffer
