import math

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from autonomy.records.map_picture import draw_map
from hal.geometry import Pose
from hal.mapping.gridmap import OCCUPIED, UNKNOWN, GridMap


def test_a_rotated_map_is_drawn_where_it_lies():
    cells = np.zeros((2, 4), np.int8)
    cells[0, 3], cells[1, 0] = OCCUPIED, UNKNOWN
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.subplots()
    draw_map(axes, GridMap(cells, 1.0, Pose(10, 20, math.pi / 2)))
    canvas.draw()
    shades = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    places = axes.transData.transform([(9.5, 23.5), (8.5, 20.5), (9.5, 20.5)]).astype(int)
    occupied, unknown, free = shades[places[:, 1], places[:, 0]]
    assert 0 == occupied < unknown < free == 255
    assert axes.get_xlim()[0] > 7
