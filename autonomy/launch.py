"""From a command's options to a kernel on its devices."""

import signal
import sys
from dataclasses import dataclass
from pathlib import Path

from autonomy.arguments import numbers
from autonomy.kernel import Kernel
from autonomy.levels import LevelTrees
from autonomy.tuning import settle_for_real_time
from hal.adapters.bridge import Bridge
from hal.compiled import compile_all
from hal.description import RobotDescription
from hal.errors import InputError
from hal.geometry import Pose
from hal.mapping.prior import Prior
from hal.sim.real_time import RealTimeSimulator
from hal.sim.simulator import Simulator
from hal.sim.world import load_world


@dataclass(frozen=True)
class LaunchOptions:
    """Where the robot is, and what it knows of the place."""

    world: str | None = None
    start: str | None = None
    map: Path | None = None
    keep_out: Path | None = None
    speed_mask: Path | None = None
    lost: bool = False
    seed: int = 0
    real_time: bool = False  # whether a simulator keeps to the wall's pace


def launch(
    description: RobotDescription, setting: LaunchOptions, level_trees: LevelTrees
) -> tuple[Kernel, Simulator | None]:
    """Every file is read, and every loop compiled, before a device is opened."""
    start = None
    if setting.start:
        start = Pose(*numbers(setting.start, "--start", "length", "length", "angle"))
    if setting.lost and not setting.map:
        raise InputError("--lost needs a map to be lost in", hint="Add --map.")
    world = load_world(setting.world) if setting.world else None
    in_map = setting.map or setting.keep_out or setting.speed_mask
    told = start or (world.start if world else None) if in_map and not setting.lost else None
    prior = Prior.load(setting.map, told, setting.keep_out, setting.speed_mask)
    compile_all(lambda text: print(text, file=sys.stderr, flush=True))
    simulator = Simulator(description, world, setting.seed, start) if world else None
    if not simulator and description.base.driver != "bridge":
        return _on_hardware(description, prior, level_trees), None
    paced = (
        simulator
        and setting.real_time
        and RealTimeSimulator(simulator, description.simulation.rate)
    )
    devices = paced or simulator or Bridge(description)
    if not devices.lockstep:
        settle_for_real_time()
    return Kernel(description, devices, prior, level_trees), simulator


def _on_hardware(description: RobotDescription, prior: Prior, level_trees: LevelTrees) -> Kernel:
    """Whatever is slow is done before the motors are armed."""
    from hal.runtime.hardware import Hardware

    hardware = Hardware(description)
    kernel = Kernel(description, hardware, prior, level_trees)
    settle_for_real_time()
    try:
        hardware.start()
    except BaseException:
        kernel.close()
        raise
    return kernel


def interrupt_on_termination() -> None:
    """SIGTERM, and the loss of the terminal, end a run as Ctrl-C does."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN):
            signal.signal(number, signal.default_int_handler)
