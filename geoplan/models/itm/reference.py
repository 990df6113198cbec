"""Longley-Rice's reference attenuation: line of sight, diffraction and scatter."""

import cmath
import math
from typing import TypeAlias

from geoplan._compiled import compiled

Pair: TypeAlias = tuple[float, float]
Path: TypeAlias = tuple[float, float, float, complex, Pair, Pair, Pair, Pair]
"""MHz, earth radius, roughness, ground impedance; heights, effective heights, horizon distances
and horizon angles."""

# For scatter efficiencies 1 to 5.
_GAIN_A = (25.0, 80.0, 177.0, 395.0, 705.0)
_GAIN_B = (24.0, 45.0, 68.0, 80.0, 105.0)


@compiled
def roughness_at(rough: float, x: float) -> float:
    return rough * (1 - 0.8 * math.exp(-x / 50000))


@compiled
def _deviation_at(rough: float, x: float) -> float:
    here = roughness_at(rough, x)
    return float(0.78 * here * math.exp(-0.5 * here**0.25))


@compiled
def _sums(path: Path) -> tuple[float, float, float]:
    """The smooth-earth horizon, the real one, and the angle between the horizon rays."""
    _, earth, _, _, _, raised, horizons, angles = path
    reach = horizons[0] + horizons[1]
    smooth = math.sqrt(2 * raised[0] * earth) + math.sqrt(2 * raised[1] * earth)
    return smooth, reach, max(angles[0] + angles[1], -reach / earth)


@compiled
def _arc(radius: float, length: float, f: float, impedance: complex) -> Pair:
    c = (4 / 3 * 6370e3 / radius) ** (1 / 3)
    k = 0.017778 * c * f ** (-1 / 3) / abs(impedance)
    return (1.607 - k) * c * c * f ** (1 / 3) * length / 1000, k


@compiled
def _height_gain(y: float, k: float) -> float:
    if y < 200:
        if k < 1e-5 or y * (-math.log(k)) ** 3 > 5495:
            return -117 + 17.372 * math.log(max(y, 1.0))
        return 2.5e-5 * y * y / k + 8.686 * math.log(k) - 15
    w = 0.0134 * y * math.exp(-0.005 * y) if y < 2000 else 0.0
    return (1 - w) * (0.05751 * y - 4.343 * math.log(y)) + w * (17.372 * math.log(y) - 117)


@compiled
def _diffraction(path: Path, x: float, mode_term: float) -> float:
    f, earth, rough, impedance, heights, raised, horizons, _ = path
    smooth, reach, bend = _sums(path)
    k = f / 47.7
    angle = bend + x / earth
    beyond = x - reach
    total, _ = _arc(beyond / angle, beyond, f, impedance)
    edges = gains = 0.0
    for j in range(2):
        u = 0.0795775 * k * angle**2 * horizons[j] * beyond / (beyond + horizons[j])
        edges += 6.02 + 9.11 * math.sqrt(u) - 1.27 * u if u < 5.76 else 12.953 + 10 * math.log10(u)
        y, admittance = _arc(horizons[j] ** 2 / (2 * raised[j]), horizons[j], f, impedance)
        total += y
        gains += _height_gain(y, admittance)
    rounded = 0.05751 * total - 10 * math.log10(total) - gains - 20
    both = heights[0] * heights[1]
    lift = math.sqrt(1 + (raised[0] * raised[1] - both) / (both + mode_term))
    q = (lift + (bend * earth + reach) / x) * min(k * roughness_at(rough, x), 6283.2)
    w = 25.1 / (25.1 + math.sqrt(q))
    clutter = min(15.0, 5 * math.log10(1 + 1e-5 * both * f * _deviation_at(rough, smooth)))
    return w * rounded + (1 - w) * edges + clutter


@compiled
def _two_rays(path: Path, x: float, line: Pair) -> float:
    f, _, rough, impedance, _, raised, _, _ = path
    k = f / 47.7
    rise = raised[0] + raised[1]
    sine = rise / math.hypot(x, rise)
    echo = (
        (sine - impedance)
        / (sine + impedance)
        * math.exp(-min(10.0, k * _deviation_at(rough, x) * sine))
    )
    if abs(echo) ** 2 < max(0.25, sine):
        echo *= math.sqrt(sine) / abs(echo)
    phase = 2 * k * raised[0] * raised[1] / x
    if phase > math.pi / 2:
        phase = math.pi - (math.pi / 2) ** 2 / phase
    w = 1 / (1 + f * rough / max(10000.0, _sums(path)[0]))
    return -20 * w * math.log10(abs(cmath.exp(-1j * phase) + echo)) + (1 - w) * (
        line[0] + line[1] * x
    )


@compiled
def _line_of_sight(path: Path, length: float, line: Pair) -> float:
    smooth, reach, _ = _sums(path)
    start, slope = line
    d0 = 0.04 * path[0] * path[5][0] * path[5][1]
    if start >= 0:
        d0 = min(d0, reach / 2)
        d1 = d0 + (reach - d0) / 4
    else:
        d1 = max(-start / slope, reach / 4)
    a0 = _two_rays(path, d0, line)
    a1 = _two_rays(path, d1, line)
    a2 = start + slope * smooth
    q = math.log(smooth / d0)
    k2 = 0.0
    if d0 < d1:
        bow = (smooth - d0) * (a1 - a0) - (d1 - d0) * (a2 - a0)
        k2 = max(bow / ((smooth - d0) * math.log(d1 / d0) - (d1 - d0) * q), 0.0)
    if d0 < d1 and (start > 0 or k2 > 0):
        k1 = (a2 - a0 - k2 * q) / (smooth - d0)
        if k1 < 0:
            k2 = max(a2 - a0, 0.0) / q
            k1 = slope if k2 == 0 else 0.0
    else:
        k1 = max(a2 - a1, 0.0) / (smooth - d1)
        k1 = slope if k1 == 0 else k1
    return a2 + k1 * (length - smooth) + k2 * math.log(length / smooth)


@compiled
def _curve_gain(r: float, efficiency: float) -> float:
    held = min(max(efficiency, 1.0), 5.0)
    i = min(int(held), 4)
    low = 10 * math.log10(1 + _GAIN_A[i - 1] / r**4 + _GAIN_B[i - 1] / r**2)
    high = 10 * math.log10(1 + _GAIN_A[i] / r**4 + _GAIN_B[i] / r**2)
    return low + (high - low) * (held - i)


@compiled
def _frequency_gain(path: Path, x: float, refractivity: float) -> float:
    """NaN where scatter is undefined."""
    f, earth, _, _, _, raised, horizons, angles = path
    angle = angles[0] + angles[1] + x / earth
    r1 = 2 * f / 47.7 * angle * raised[0]
    r2 = 2 * f / 47.7 * angle * raised[1]
    if r1 < 0.2 and r2 < 0.2:
        return math.nan
    gap = abs(horizons[0] - horizons[1])
    ratio = raised[0] / raised[1] if horizons[0] < horizons[1] else raised[1] / raised[0]
    skew = (x - gap) / (x + gap)
    q = min(max(ratio / skew, 0.1), 10.0)
    skew = max(skew, 0.1)
    z = (x * x - gap * gap) * angle / (4 * x)
    air = 0.031 - 2.32e-3 * refractivity + 5.67e-6 * refractivity**2
    efficiency = z / 1755.6 * (1 + air * math.exp(-(min(1.7, z / 8000) ** 6)))
    mean = (_curve_gain(r1, efficiency) + _curve_gain(r2, efficiency)) / 2
    tilt = 6 * (0.6 - math.log10(max(efficiency, 1.0))) * math.log10(skew) * math.log10(q)
    gain = max(mean + min(mean, tilt), 0.0)
    if efficiency >= 1:
        return gain
    root2 = math.sqrt(2)
    limit = ((1 + root2 / r1) * (1 + root2 / r2)) ** 2 * (r1 + r2) / (r1 + r2 + 2 * root2)
    return efficiency * gain + (1 - efficiency) * 10 * math.log10(limit)


@compiled
def _scatter(path: Path, x: float, refractivity: float, gain: float) -> float:
    angle = _sums(path)[2] + x / path[1]
    u = angle * x
    a, b, c = (
        (133.4, 0.332e-3, -10.0)
        if u <= 1e4
        else (104.6, 0.212e-3, -2.5)
        if u <= 7e4
        else (71.8, 0.157e-3, 5.0)
    )
    air = 0.1 * (refractivity - 301) * math.exp(-u / 40000)
    return a + b * u + c * math.log10(u) + 10 * math.log10(path[0] * angle**4) - air + gain


@compiled
def reference_attenuation(
    path: Path, length: float, refractivity: float, mode_term: float
) -> float:
    smooth, reach, _ = _sums(path)
    scale = (path[1] ** 2 / path[0]) ** (1 / 3)
    d3 = max(smooth, reach + 5 * scale)
    a3 = _diffraction(path, d3, mode_term)
    slope = (_diffraction(path, d3 + 10 * scale, mode_term) - a3) / (10 * scale)
    start = a3 - slope * d3
    if length < smooth:
        return max(_line_of_sight(path, length, (start, slope)), 0.0)

    d5 = reach + 2e5
    d6 = reach + 4e5
    gain6 = _frequency_gain(path, d6, refractivity)
    gain5 = _frequency_gain(path, d5, refractivity)
    if gain6 > 15 or (gain5 > 15 and gain6 >= 0):
        gain5 = gain6
    crossover = 1e7
    scatter_slope = slope
    if not math.isnan(gain5):
        a5 = _scatter(path, d5, refractivity, gain5)
        scatter_slope = (_scatter(path, d6, refractivity, gain6) - a5) / 2e5
        meeting = (a5 - start - scatter_slope * d5) / (slope - scatter_slope)
        crossover = max(smooth, reach + 1.088 * scale * math.log(path[0]), meeting)
    return float(
        max(
            start + slope * min(length, crossover) + scatter_slope * max(length - crossover, 0.0),
            0.0,
        )
    )
