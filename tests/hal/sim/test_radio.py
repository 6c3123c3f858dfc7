from hal.sim.radio import RadioCoverage, RadioMedium
from tests.rig import walls


def test_reach_falls_with_distance_and_with_each_wall():
    coverage = RadioCoverage(walls([(2, -1), (2, 1)], [(4, -1), (4, 1)]), (0, 0), 20)
    assert [coverage.chance(-x, 0) for x in (0, 17, 20, 23)] == [1, 1, 0.5, 0]
    assert [coverage.chance(x, 0) for x in (3, 7, 9)] == [1, 1, 0]


def test_packets_are_sent_one_at_a_time_and_some_are_lost():
    now = 0.0
    air = RadioMedium(lambda: now, bandwidth=8000, loss=0.3)
    sender, hearer = air.radio(), air.radio()
    for _ in range(200):
        sender.send(bytes(7))
    now = 1.0
    assert 60 < len(list(iter(hearer.receive, None))) < 80
    assert sender.receive() is None
