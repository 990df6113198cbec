"""Longley-Rice's reference attenuation: line of sight, diffraction and scatter.

"Algorithm" is Hufford's "The ITS Irregular Terrain Model, version 1.2.2: The Algorithm", and
"ERL 79" is Longley and Rice, ESSA ERL 79-ITS 67, 1968. Equations are numbered as NTIA's reference
implementation cites them.
"""

import cmath
import math

from geoplan._compiled import compiled_with_arrays as compiled
from geoplan.models.itm.terms import MHZ_PER_WAVE_NUMBER, Pair, Radio, Terrain

# For scatter efficiencies 1 to 5.
_GAIN_A = (25.0, 80.0, 177.0, 395.0, 705.0)
_GAIN_B = (24.0, 45.0, 68.0, 80.0, 105.0)


@compiled
def irregularity_at(irregularity_m: float, distance_m: float) -> float:
    """A short path sees less of the terrain's irregularity."""
    return irregularity_m * (1 - 0.8 * math.exp(-distance_m / 50000))


@compiled
def _rms_deviation_m(terrain: Terrain, distance_m: float) -> float:
    irregularity_m = irregularity_at(terrain.irregularity_m, distance_m)
    return float(0.78 * irregularity_m * math.exp(-0.5 * irregularity_m**0.25))


@compiled
def _smooth_horizon_m(terrain: Terrain) -> float:
    """The longest line of sight over a smooth earth."""
    tx_m, rx_m = terrain.effective_heights_m
    radius_m = terrain.earth_radius_m
    return math.sqrt(2 * tx_m * radius_m) + math.sqrt(2 * rx_m * radius_m)


@compiled
def _real_horizon_m(terrain: Terrain) -> float:
    return terrain.horizons_m[0] + terrain.horizons_m[1]


@compiled
def _bending_angle(terrain: Terrain) -> float:
    """Between the two horizon rays."""
    total = terrain.horizon_angles[0] + terrain.horizon_angles[1]
    return max(total, -_real_horizon_m(terrain) / terrain.earth_radius_m)


@compiled
def _normalised_arc(radius_m: float, length_m: float, radio: Radio) -> Pair:
    """The normalised length of an arc of the earth, and its surface admittance."""
    # Vogler 1964, equations 2 and 6a
    frequency_mhz = radio.frequency_mhz
    curvature = (4 / 3 * 6370e3 / radius_m) ** (1 / 3)
    admittance = 0.017778 * curvature * frequency_mhz ** (-1 / 3) / abs(radio.impedance)
    length = (1.607 - admittance) * curvature**2 * frequency_mhz ** (1 / 3) * length_m / 1000
    return length, admittance


@compiled
def _height_gain_db(arc: float, admittance: float) -> float:
    """The Algorithm's fit to Vogler's height-gain function."""
    if arc < 200:
        if admittance < 1e-5 or arc * (-math.log(admittance)) ** 3 > 5495:
            return -117 + 17.372 * math.log(max(arc, 1.0))
        return 2.5e-5 * arc * arc / admittance + 8.686 * math.log(admittance) - 15
    weight = 0.0134 * arc * math.exp(-0.005 * arc) if arc < 2000 else 0.0
    far_db = 0.05751 * arc - 4.343 * math.log(arc)
    near_db = 17.372 * math.log(arc) - 117
    return (1 - weight) * far_db + weight * near_db


@compiled
def _knife_edge_db(v_squared: float) -> float:
    if v_squared < 5.76:
        return 6.02 + 9.11 * math.sqrt(v_squared) - 1.27 * v_squared
    return 12.953 + 10 * math.log10(v_squared)


@compiled
def _diffraction_db(terrain: Terrain, radio: Radio, distance_m: float) -> float:
    """A mix of two knife edges and of a smooth earth, and the clutter's loss."""
    wave_number = radio.frequency_mhz / MHZ_PER_WAVE_NUMBER
    horizon_m = _real_horizon_m(terrain)
    bending = _bending_angle(terrain)
    # Algorithm, equation 4.12
    angle = bending + distance_m / terrain.earth_radius_m
    between_m = distance_m - horizon_m

    # Vogler's three radii: one between the horizons, and one under each antenna
    total_arc, _ = _normalised_arc(between_m / angle, between_m, radio)
    knife_edges_db = 0.0
    height_gains_db = 0.0
    for end in range(2):
        own_m = terrain.horizons_m[end]
        v_squared = 0.0795775 * wave_number * angle**2 * own_m * between_m / (between_m + own_m)
        knife_edges_db += _knife_edge_db(v_squared)
        radius_m = own_m**2 / (2 * terrain.effective_heights_m[end])
        arc, admittance = _normalised_arc(radius_m, own_m, radio)
        total_arc += arc
        height_gains_db += _height_gain_db(arc, admittance)
    smooth_earth_db = 0.05751 * total_arc - 10 * math.log10(total_arc) - height_gains_db - 20

    # ERL 79, equation 3.23. Its page 3-8 adds 10 square metres where the profile is known.
    heights_m2 = terrain.heights_m[0] * terrain.heights_m[1]
    effective_m2 = terrain.effective_heights_m[0] * terrain.effective_heights_m[1]
    known_path_m2 = 10.0 if terrain.is_measured else 0.0
    lift = math.sqrt(1 + (effective_m2 - heights_m2) / (heights_m2 + known_path_m2))
    roughness = min(wave_number * irregularity_at(terrain.irregularity_m, distance_m), 6283.2)
    ruggedness = (lift + (bending * terrain.earth_radius_m + horizon_m) / distance_m) * roughness
    weight = 25.1 / (25.1 + math.sqrt(ruggedness))

    deviation_m = _rms_deviation_m(terrain, _smooth_horizon_m(terrain))
    clutter_db = 5 * math.log10(1 + 1e-5 * heights_m2 * radio.frequency_mhz * deviation_m)
    return weight * smooth_earth_db + (1 - weight) * knife_edges_db + min(15.0, clutter_db)


@compiled
def _two_rays_db(terrain: Terrain, radio: Radio, distance_m: float, diffraction: Pair) -> float:
    """Mixed with the `diffraction` line, which is its intercept and its slope."""
    wave_number = radio.frequency_mhz / MHZ_PER_WAVE_NUMBER
    tx_m, rx_m = terrain.effective_heights_m
    # Algorithm, equation 4.46
    sin_grazing = (tx_m + rx_m) / math.hypot(distance_m, tx_m + rx_m)
    # Equation 4.47
    reflection = (sin_grazing - radio.impedance) / (sin_grazing + radio.impedance)
    roughness = wave_number * _rms_deviation_m(terrain, distance_m) * sin_grazing
    reflection *= math.exp(-min(10.0, roughness))
    # Equation 4.48
    if abs(reflection) ** 2 < max(0.25, sin_grazing):
        reflection *= math.sqrt(sin_grazing) / abs(reflection)
    # Equations 4.49 and 4.50
    phase = 2 * wave_number * tx_m * rx_m / distance_m
    if phase > math.pi / 2:
        phase = math.pi - (math.pi / 2) ** 2 / phase
    two_rays_db = -20 * math.log10(abs(cmath.exp(-1j * phase) + reflection))

    intercept_db, slope_db_m = diffraction
    scale_m = max(10000.0, _smooth_horizon_m(terrain))
    weight = 1 / (1 + radio.frequency_mhz * terrain.irregularity_m / scale_m)
    return weight * two_rays_db + (1 - weight) * (intercept_db + slope_db_m * distance_m)


@compiled
def _line_of_sight_db(terrain: Terrain, radio: Radio, diffraction: Pair) -> float:
    """A curve in d and ln d through two near points, which meets diffraction at the horizon."""
    smooth_m = _smooth_horizon_m(terrain)
    horizon_m = _real_horizon_m(terrain)
    intercept_db, slope_db_m = diffraction
    tx_m, rx_m = terrain.effective_heights_m

    near_m = 0.04 * radio.frequency_mhz * tx_m * rx_m
    if intercept_db >= 0:
        near_m = min(near_m, horizon_m / 2)
        middle_m = near_m + (horizon_m - near_m) / 4
    else:
        middle_m = max(-intercept_db / slope_db_m, horizon_m / 4)
    near_db = _two_rays_db(terrain, radio, near_m, diffraction)
    middle_db = _two_rays_db(terrain, radio, middle_m, diffraction)
    far_db = intercept_db + slope_db_m * smooth_m

    span_m = smooth_m - near_m
    log_span = math.log(smooth_m / near_m)
    db_per_neper = 0.0
    if near_m < middle_m:
        bow = span_m * (middle_db - near_db) - (middle_m - near_m) * (far_db - near_db)
        log_bow = span_m * math.log(middle_m / near_m) - (middle_m - near_m) * log_span
        db_per_neper = max(bow / log_bow, 0.0)
    if near_m < middle_m and (intercept_db > 0 or db_per_neper > 0):
        db_per_m = (far_db - near_db - db_per_neper * log_span) / span_m
        if db_per_m < 0:
            db_per_neper = max(far_db - near_db, 0.0) / log_span
            db_per_m = slope_db_m if db_per_neper == 0 else 0.0
    else:
        db_per_m = max(far_db - middle_db, 0.0) / (smooth_m - middle_m)
        if db_per_m == 0:
            db_per_m = slope_db_m

    length_m = terrain.length_m
    return far_db + db_per_m * (length_m - smooth_m) + db_per_neper * math.log(length_m / smooth_m)


@compiled
def _gain_curve_db(height: float, efficiency: float) -> float:
    """Between the curves of two whole efficiencies. `height` is normalised."""
    efficiency = min(max(efficiency, 1.0), 5.0)
    upper = min(int(efficiency), 4)
    low_db = 10 * math.log10(1 + _GAIN_A[upper - 1] / height**4 + _GAIN_B[upper - 1] / height**2)
    high_db = 10 * math.log10(1 + _GAIN_A[upper] / height**4 + _GAIN_B[upper] / height**2)
    return low_db + (high_db - low_db) * (efficiency - upper)


@compiled
def _frequency_gain_db(terrain: Terrain, radio: Radio, distance_m: float) -> float:
    """Troposcatter's frequency gain function, H0. NaN where scatter is undefined."""
    wave_number = radio.frequency_mhz / MHZ_PER_WAVE_NUMBER
    tx_m, rx_m = terrain.effective_heights_m
    tx_horizon_m, rx_horizon_m = terrain.horizons_m
    angle = terrain.horizon_angles[0] + terrain.horizon_angles[1]
    angle += distance_m / terrain.earth_radius_m
    tx_height = 2 * wave_number * angle * tx_m
    rx_height = 2 * wave_number * angle * rx_m
    if tx_height < 0.2 and rx_height < 0.2:
        return math.nan

    gap_m = abs(tx_horizon_m - rx_horizon_m)
    height_ratio = tx_m / rx_m if tx_horizon_m < rx_horizon_m else rx_m / tx_m
    asymmetry = (distance_m - gap_m) / (distance_m + gap_m)
    height_ratio = min(max(height_ratio / asymmetry, 0.1), 10.0)
    asymmetry = max(asymmetry, 0.1)

    # The scatter efficiency, from the height at which the horizon rays cross
    crossing_m = (distance_m**2 - gap_m**2) * angle / (4 * distance_m)
    air = 0.031 - 2.32e-3 * terrain.refractivity + 5.67e-6 * terrain.refractivity**2
    efficiency = crossing_m / 1755.6 * (1 + air * math.exp(-(min(1.7, crossing_m / 8000) ** 6)))

    mean_db = (_gain_curve_db(tx_height, efficiency) + _gain_curve_db(rx_height, efficiency)) / 2
    correction_db = 6 * (0.6 - math.log10(max(efficiency, 1.0)))
    correction_db *= math.log10(asymmetry) * math.log10(height_ratio)
    gain_db = max(mean_db + min(mean_db, correction_db), 0.0)
    if efficiency >= 1:
        return gain_db

    root2 = math.sqrt(2)
    both = tx_height + rx_height
    limit = ((1 + root2 / tx_height) * (1 + root2 / rx_height)) ** 2 * both / (both + 2 * root2)
    return efficiency * gain_db + (1 - efficiency) * 10 * math.log10(limit)


@compiled
def _attenuation_function_db(angular_m: float) -> float:
    """Troposcatter's F, of the scatter angle times the distance."""
    if angular_m <= 1e4:
        return 133.4 + 0.332e-3 * angular_m - 10.0 * math.log10(angular_m)
    if angular_m <= 7e4:
        return 104.6 + 0.212e-3 * angular_m - 2.5 * math.log10(angular_m)
    return 71.8 + 0.157e-3 * angular_m + 5.0 * math.log10(angular_m)


@compiled
def _scatter_db(terrain: Terrain, radio: Radio, distance_m: float, gain_db: float) -> float:
    angle = _bending_angle(terrain) + distance_m / terrain.earth_radius_m
    angular_m = angle * distance_m
    air_db = 0.1 * (terrain.refractivity - 301) * math.exp(-angular_m / 40000)
    by_angle_db = 10 * math.log10(radio.frequency_mhz * angle**4)
    return _attenuation_function_db(angular_m) + by_angle_db - air_db + gain_db


@compiled
def reference_attenuation(terrain: Terrain, radio: Radio) -> float:
    """The median loss beyond free space, in dB."""
    length_m = terrain.length_m
    smooth_m = _smooth_horizon_m(terrain)
    horizon_m = _real_horizon_m(terrain)

    # Diffraction is a straight line through two distances beyond the horizon.
    scale_m = (terrain.earth_radius_m**2 / radio.frequency_mhz) ** (1 / 3)
    first_m = max(smooth_m, horizon_m + 5 * scale_m)
    first_db = _diffraction_db(terrain, radio, first_m)
    second_db = _diffraction_db(terrain, radio, first_m + 10 * scale_m)
    slope_db_m = (second_db - first_db) / (10 * scale_m)
    intercept_db = first_db - slope_db_m * first_m
    if length_m < smooth_m:
        return max(_line_of_sight_db(terrain, radio, (intercept_db, slope_db_m)), 0.0)

    # Scatter is another, which takes over where the two cross.
    near_m = horizon_m + 2e5
    far_m = horizon_m + 4e5
    far_gain_db = _frequency_gain_db(terrain, radio, far_m)
    near_gain_db = _frequency_gain_db(terrain, radio, near_m)
    if far_gain_db > 15 or (near_gain_db > 15 and far_gain_db >= 0):
        near_gain_db = far_gain_db
    crossover_m = 1e7
    scatter_db_m = slope_db_m
    if not math.isnan(near_gain_db):
        near_db = _scatter_db(terrain, radio, near_m, near_gain_db)
        far_db = _scatter_db(terrain, radio, far_m, far_gain_db)
        scatter_db_m = (far_db - near_db) / (far_m - near_m)
        meeting_m = (near_db - intercept_db - scatter_db_m * near_m) / (slope_db_m - scatter_db_m)
        earliest_m = horizon_m + 1.088 * scale_m * math.log(radio.frequency_mhz)
        crossover_m = max(smooth_m, earliest_m, meeting_m)

    diffracted_db = intercept_db + slope_db_m * min(length_m, crossover_m)
    scattered_db = scatter_db_m * max(length_m - crossover_m, 0.0)
    return float(max(diffracted_db + scattered_db, 0.0))
