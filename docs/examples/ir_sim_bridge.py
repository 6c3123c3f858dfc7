"""Lets Backtrail drive a robot in ir-sim, through the bridge.

    pip install ir-sim
    python docs/examples/ir_sim_bridge.py docs/examples/ir_sim_world.yaml --show &
    backtrail run errand --robot jackal

For another simulator keep `serve`, but rewrite `frame` and the `env.step` line.
"""

import argparse
import json
import socket

import irsim


def frame(env):
    """What the robot's devices would report now. Odometry may begin anywhere."""
    scan = env.get_lidar_scan()
    # ir-sim clips its ranges. The bridge wants null for no return, and 0 for too near to measure.
    ranges = [
        distance if valid else None if distance >= scan["range_max"] else 0.0
        for distance, valid in zip(scan["ranges"].tolist(), scan["valid"], strict=True)
    ]
    lidar = {key: scan[key] for key in ("angle_min", "angle_increment", "range_min", "range_max")}
    return {
        "t": env.time,
        "odom": env.robot.state[:3, 0].tolist(),
        "twist": env.robot.velocity[:2, 0].tolist(),
        "sensors": {"lidar": lidar | {"ranges": ranges}},  # by its name in the robot file
    }


def serve(env, connection, show):
    """One frame out and one answer back, until the mission ends or the robot hits something."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with connection, connection.makefile("rb") as answers:
        while not env.robot.collision:
            try:
                connection.sendall(json.dumps(frame(env)).encode() + b"\n")
                answer = answers.readline()
            except ConnectionError:
                return
            if not answer:
                return
            command = json.loads(answer)
            env.step([command["v"], command["w"]])
            if show:
                env.render(0.001)


def main():
    parser = argparse.ArgumentParser(description="Serve an ir-sim world over the bridge.")
    parser.add_argument("world", help="an ir-sim world with one differential robot and its lidar")
    parser.add_argument("--port", type=int, default=5555, help="as in the robot file's base")
    parser.add_argument("--show", action="store_true", help="draw it in a window")
    given = parser.parse_args()
    env = irsim.make(given.world, headless=not given.show, log_level="ERROR")
    with socket.create_server(("127.0.0.1", given.port)) as server:
        print(f"Listening on port {server.getsockname()[1]}", flush=True)
        serve(env, server.accept()[0], given.show)
    x, y = env.robot.state[:2, 0]
    print(f"{'Collided' if env.robot.collision else 'Ended'} at {x:.2f} {y:.2f}")
    raise SystemExit(int(env.robot.collision))


if __name__ == "__main__":
    main()
