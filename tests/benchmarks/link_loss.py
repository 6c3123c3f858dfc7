"""Driven out of radio reach on 20 seeds, in simulated time: python -m tests.benchmarks.link_loss"""

import math
import random
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from hal.sim.radio import RadioCoverage
from tests.linked import Linked

TIMEOUT, TICK = 3.0, 0.05
ROOMS = [(15, 1), (16, -1), (13.5, 1.3), (15.5, 5), (9.8, 7.5)]


class Trial(NamedTuple):
    late: float  # s from the last packet heard to the start of the return
    regained: float  # s from then until the link was up
    farthest: float  # from where the return began
    radius: float
    obeyed: float  # s from the operator's joystick to its taking effect
    misses: list[str]


def out_of_reach(seed, folder):
    """Even seeds drive by joystick in the open; odd ones go to a far room of the office."""
    dice, indoors = random.Random(seed), seed % 2
    rig = Linked(folder, world="office" if indoors else "open", seed=seed, air={"seed": seed})
    with rig.kernel:
        coverage = RadioCoverage(rig.sim.world, (0, 0), dice.uniform(10, 16))
        rig.air.chance = lambda: coverage.chance(*rig.sim.pose[:2])
        owner, radius = rig.owner(), dice.uniform(9, 14)
        session = rig.server._owner.session
        rig.done(owner.auto_return(queue=True, max_displacement=radius))
        returning = lambda: "'return' started" in rig.events("mission")  # noqa: E731
        if indoors:
            x, y = dice.choice([room for room in ROOMS if not coverage.chance(*room)])
            rig.done(owner.order({"target": {"x": x, "y": y}}))
            assert rig.step(90, returning)
        else:
            ahead = dice.uniform(0.5, 1)
            while not rig.drive(owner, 1, ahead, dice.uniform(-0.15, 0.15), returning):
                if rig.now() > 40:  # it has stalled in the fringe, where a lease just survives
                    coverage.reach *= 0.9
        began, late, centre = len(rig.track), rig.now() - TICK - session.heard, rig.sim.pose[:2]
        up = rig.step(90, lambda: rig.robot.link.up and owner.in_control)
        regained = (len(rig.track) - began) * TICK
        if seed % 4 < 2:  # the rest take over while it is still braking
            rig.step(10, lambda: rig.operator.assignment.over)
            rig.step(1)
        farthest = max(math.dist(centre, row[1:3]) for row in rig.track[began:])
        asked, _ = rig.now(), owner.renew()
        rig.drive(owner, 3, 0.0, 0.3, lambda: rig.robot.drive.methods.deflected)
        obeyed = rig.now() - asked
        checks = {
            "started late": late <= TIMEOUT + TICK + 1e-6,
            "did not regain the link": up and rig.robot.link.up,
            "left the circle": farthest <= radius,
            "did not obey": rig.robot.drive.methods.deflected
            and not rig.kernel.operator_state.mission_running,
            "obeyed late": obeyed <= 4 * TICK + 1e-6,
            "hit something": not rig.sim.contacts,
        }
        misses = [miss for miss, passed in checks.items() if not passed]
        return Trial(late, regained, farthest, radius, obeyed, misses)


def main(first=0):
    print("seed  began after  regained in  farthest  circle  obeyed in")
    missed = False
    for seed in range(first, first + 20):
        with tempfile.TemporaryDirectory() as folder:
            trial = out_of_reach(seed, Path(folder))
        row = "{:9.2f} s {:10.1f} s {:7.1f} m {:5.1f} m {:8.2f} s".format(*trial)
        print(f"{seed:4}  {row}  {', '.join(trial.misses)}", flush=True)
        missed |= bool(trial.misses)
    return missed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
