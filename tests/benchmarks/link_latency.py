"""Joystick to motor command over loopback UDP, in real time, quiet and under a flood.

python -m tests.benchmarks.link_latency
"""

import multiprocessing
import random
import socket
import sys
import time
from pathlib import Path

import numpy as np

from autonomy.kernel import Kernel
from autonomy.link.missions import MissionFolder
from autonomy.link.server import Server
from autonomy.link.station import Station
from autonomy.link.transports.opening import open_transports
from hal.compiled import compile_all
from hal.description import load_robot
from hal.sim.real_time import RealTimeSimulator
from hal.sim.simulator import Simulator
from hal.sim.world import load_world
from tests.linked import KEY
from trees.registry import Registry

TICK, SAMPLES = 0.05, 300
FLOOD = 20_000  # packets a second


def operate(link, results):
    """Each deflection is different, so that the robot's side can tell which one it acted on."""
    sent = {}
    with Station.open([link], KEY) as station:
        robot = station.connect()
        robot.take(30).result()
        for number in range(100, 100 + SAMPLES):
            time.sleep(random.uniform(2, 3) * TICK)
            sent[number] = time.monotonic()
            robot.joystick(0, number / 1000)
        time.sleep(0.2)
        sent["estop"] = time.monotonic()
        robot.estop().result()
    results.put(sent)


def flood(address):
    junk = b"\x11" + random.randbytes(100)  # a greeting, which must be decrypted to be refused
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        began, count = time.monotonic(), 0
        while True:
            for _ in range(min(int((time.monotonic() - began) * FLOOD) - count, 1000)):
                udp.sendto(junk, address)
                count += 1
            time.sleep(0.002)


def measure(flooded):
    jackal, acted, ticks = load_robot("jackal"), {}, []
    simulator = Simulator(jackal, load_world("open"))
    send = simulator.send

    def motors(command):
        stick = round(kernel.robot.drive.methods.stick.left * 1000)
        ticks.append(time.monotonic())
        if kernel.interlock.estop or command.turn:
            acted.setdefault("estop" if kernel.interlock.estop else stick, ticks[-1])
        send(command)

    simulator.send = motors
    with Kernel(jackal, RealTimeSimulator(simulator, 1 / TICK)) as kernel:
        (udp,) = open_transports(["udp:127.0.0.1:0,announce=off"], "robot", KEY)
        server = Server(kernel, [udp], KEY, MissionFolder(Path(), jackal, Registry()))
        spawner = multiprocessing.get_context("spawn")
        results = spawner.Queue()
        others = [spawner.Process(target=operate, args=[udp.name, results], daemon=True)]
        others += [spawner.Process(target=flood, args=[udp.address], daemon=True)] * flooded
        for other in others:
            other.start()
        while others[0].is_alive():
            kernel.tick()
        for other in others:
            other.kill()
        server.close()
    delays = {key: (acted.get(key, 1e9) - at) / TICK for key, at in results.get(timeout=5).items()}
    estop, late = delays.pop("estop"), np.percentile(np.diff(ticks) / TICK, 99)
    middle, worst = np.percentile(list(delays.values()), [50, 99], method="nearest")
    print(
        f"{'flooded' if flooded else 'quiet':8} joystick {middle:.2f} ticks, 99th percentile "
        f"{worst:.2f}; e-stop {estop:.2f}; tick period, 99th percentile {late:.2f}; "
        f"{server.dropped.total()} packets dropped"
    )
    return bool(max(worst, estop) >= 2)


if __name__ == "__main__":
    compile_all(print)
    sys.exit(measure(False) | measure(True))
