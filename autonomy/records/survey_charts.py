"""The survey page's strip chart and scale, as SVG. Their styles are in survey.css."""

import math
from html import escape

import numpy as np

from autonomy.records.survey_map import WIDTH, polyline, stretches, ticks
from hal.hazards.channel import HazardChannel
from hal.hazards.scale import TOP, Band, severity

_LEFT, _RIGHT, _HEIGHT, _RIBBON = 64, 12, 150, 20
_BANDS = Band.GREEN, Band.YELLOW, Band.RED


def figure(value: float) -> str:
    """Three significant figures, with no exponent."""
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def draw_strip(channel: HazardChannel) -> str:
    """Readings against distance driven. Each pixel column shows its worst reading."""
    readings, span = channel.readings(), WIDTH - _LEFT - _RIGHT
    length = max(float(readings.distance.max(initial=0)), 1.0)
    columns, column_of = np.unique((readings.distance / length * span).round(), return_inverse=True)
    heights, bands = np.full(len(columns), np.nan), np.zeros(len(columns), np.int64)
    scaled = np.where(readings.saturated, TOP, severity(readings.value, channel.levels))
    np.fmax.at(heights, column_of, scaled)
    np.maximum.at(bands, column_of, readings.bands(channel.levels))
    xs, third = _LEFT + columns, _HEIGHT / 3
    parts = []
    for step, (band, edge) in enumerate(zip(_BANDS, (0, *channel.levels), strict=True)):
        bottom = _HEIGHT - step * third
        parts += [
            f'<rect class="lane {band}" x="{_LEFT}" y="{bottom - third}" width="{span}" '
            f'height="{third}"/><text class="right" x="{_LEFT - 6}" y="{bottom + 4}">'
            f'{figure(edge)}</text><text class="left" x="{_LEFT + 6}" y="{bottom - third + 15}">'
            f"{band}</text>"
        ]
    points = np.column_stack([xs, _HEIGHT - heights * third])
    for _, rows in stretches(np.isnan(heights).astype(np.int64)):
        if len(line := points[rows][~np.isnan(heights[rows])]):
            parts.append(f'<path class="trace" d="{polyline(line)}"/>')
    for band, rows in stretches(bands):
        parts.append(
            f'<rect class="ribbon {band}" x="{xs[rows][0]:.0f}" y="{_HEIGHT + 6}" '
            f'width="{max(np.ptp(xs[rows]), 2):.0f}" height="{_RIBBON}"/>'
        )
    for mark in ticks(0, 0.98 * length, 10):
        x = _LEFT + mark / length * span
        parts.append(f'<text x="{x:.0f}" y="{_HEIGHT + _RIBBON + 24}">{mark:g} m</text>')
    parts.append(f'<text class="right" x="{_LEFT - 6}" y="12">{escape(channel.sensor.unit)}</text>')
    return _svg(parts, _HEIGHT + _RIBBON + 30, "Readings along the way")


def draw_scale(channel: HazardChannel, peak: float) -> str:
    """One sensor's row on the common scale, with its peak and its last reading."""
    third, unit = (WIDTH - _LEFT - _RIGHT) / 3, escape(channel.sensor.unit)
    yellow, red = map(figure, channel.levels)
    words = f"green: below {yellow} {unit}", f"yellow: from {yellow}", f"red: from {red}"
    parts = [
        f'<rect class="ribbon {band}" x="{_LEFT + step * third:.0f}" y="30" width="{third:.0f}" '
        f'height="24"/>'
        f'<text class="label" x="{_LEFT + (step + 0.5) * third:.0f}" y="47">{text}</text>'
        for step, (band, text) in enumerate(zip(_BANDS, words, strict=True))
    ]
    for name, value, tip, away in (("peak", peak, 30, -1), ("at the end", channel.value, 54, 1)):
        if not math.isnan(value):
            x = _LEFT + third * float(severity(value, channel.levels))
            parts.append(
                f'<path d="M{x:.0f},{tip}l7,{11 * away}h-14z"/><text class="label" '
                f'x="{min(x, WIDTH - 80):.0f}" y="{tip + 20 * away + 5}">'
                f"{name} {figure(value)}</text>"
            )
    return _svg(parts, 86, "Scale")


def _svg(parts: list[str], height: float, label: str) -> str:
    head = f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{label}">'
    return f"{head}{''.join(parts)}</svg>"
