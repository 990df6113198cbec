"""Diffraction by ITU-R P.526. Add the result to the free-space loss."""

import numpy as np

from geoplan._types import Floats, Numbers
from geoplan.geometry.paths import LIGHT_M_PER_US

_NO_LOSS_V = -0.78


def knife_edge_loss(v: Numbers, *, exact: bool = False) -> Floats:
    """Calculate the diffraction loss over a single knife edge.

    Parameters
    ----------
    v : float or ndarray
        Fresnel-Kirchhoff parameter (no unit), as given by `fresnel_parameter`.
    exact : bool, default False
        If True, use the Fresnel integrals instead of the approximation.

    Returns
    -------
    ndarray
        Diffraction loss, in dB. Add it to the free-space loss.

    Notes
    -----
    Range: any `v`, for a thin edge that bends the ray by less than about 12 degrees.

    The approximation is good to 0.13 dB above ``v = -0.78``, and is zero from there down. The exact
    form oscillates around zero in that region, so it can give a small gain.

    References
    ----------
    .. [1] Recommendation ITU-R P.526, "Propagation by diffraction".

    Examples
    --------
    >>> round(float(knife_edge_loss(0)), 1)
    6.0
    """
    if exact:
        from scipy.special import fresnel

        # ITU-R P.526, section 4.1: J(v) from the Fresnel integrals
        sine, cosine = fresnel(v)
        return np.asarray(-20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2))
    # ITU-R P.526, section 4.1: the approximation for v over -0.78
    shifted = np.maximum(v, _NO_LOSS_V) - 0.1
    loss_db = 6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted)
    return np.where(np.asarray(v) > _NO_LOSS_V, loss_db, 0.0)


def fresnel_parameter(
    height_m: Numbers, d1_m: Numbers, d2_m: Numbers, frequency_mhz: Numbers
) -> Floats:
    """Calculate the Fresnel-Kirchhoff parameter `v` of an edge.

    Parameters
    ----------
    height_m : float or ndarray
        Height of the edge above the straight ray, in metres. It is negative if the ray passes above
        the edge.
    d1_m : float or ndarray
        Distance from one end of the ray to the edge, in metres.
    d2_m : float or ndarray
        Distance from the edge to the other end of the ray, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.

    Returns
    -------
    ndarray
        The parameter `v` (no unit), for use in `knife_edge_loss`.

    Notes
    -----
    Range: an edge that bends the ray by less than about 12 degrees, so its height must be small
    compared with both distances.

    References
    ----------
    .. [1] Recommendation ITU-R P.526, "Propagation by diffraction".
    """
    # ITU-R P.526, section 4.1: v = h sqrt(2 / wavelength x (1 / d1 + 1 / d2))
    return np.asarray(
        height_m * np.sqrt(2 * frequency_mhz / LIGHT_M_PER_US * (1 / d1_m + 1 / d2_m))
    )


def bullington_correction(edge_db: Numbers, distance_m: Numbers) -> Floats:
    """ITU's addition to the equivalent knife edge, for real obstacles' breadth."""
    # ITU-R P.526, section 4.5.1
    return np.asarray((1 - np.exp(-edge_db / 6)) * (10 + 0.02 * distance_m / 1000))


def _above_ray(x_m: Floats, z_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Each inner point's height above the straight ray, and its distance to each end."""
    before_m = x_m[1:-1] - x_m[0]
    after_m = x_m[-1] - x_m[1:-1]
    ray_m = (z_m[0] * after_m + z_m[-1] * before_m) / (before_m + after_m)
    return z_m[1:-1] - ray_m, before_m, after_m


def bullington_loss(
    x_m: Floats,
    z_m: Floats,
    frequency_mhz: float,
    *,
    earth_radius_km: float = 8500.0,
    corrected: bool = True,
) -> float:
    """Calculate the diffraction loss over a profile with Bullington's equivalent knife edge.

    Parameters
    ----------
    x_m : ndarray
        Distance of each point along the path, in metres, in increasing order.
    z_m : ndarray
        Altitude of each point, in metres. The first and last values are the altitudes of the
        antennas, not of the ground below them.
    frequency_mhz : float
        Frequency, in MHz.
    earth_radius_km : float, default 8500.0
        Effective radius of the earth, in kilometres.
    corrected : bool, default True
        If True, add the ITU correction for the width of real obstacles, which can exceed 10 dB. If
        False, use the classical method of 1947.

    Returns
    -------
    float
        Diffraction loss, in dB. Add it to the free-space loss.

    Notes
    -----
    Range: bending angles below about 12 degrees. The profile needs at least one point between the
    antennas.

    This is not the complete delta-Bullington method: its spherical-earth term is left out.

    References
    ----------
    .. [1] Recommendation ITU-R P.526, "Propagation by diffraction".
    .. [2] K. Bullington, Proceedings of the IRE, 35(10), 1947.

    Examples
    --------
    >>> round(bullington_loss([0, 100, 200, 300, 400], [12, 9, 3, 2, 1.5], 944), 2)
    10.84
    """
    height_m, before_m, after_m = _above_ray(np.asarray(x_m, float), np.asarray(z_m, float))
    bulge_m = before_m * after_m / (2000 * earth_radius_km)
    height_m = height_m + bulge_m
    length_m = before_m[0] + after_m[0]
    if height_m.max() > 0:
        # ITU-R P.526, section 4.5.1: the edge stands where the two horizon rays cross.
        slope_from_tx = np.max(height_m / before_m)
        slope_from_rx = np.max(height_m / after_m)
        before_m = np.array([slope_from_rx * length_m / (slope_from_tx + slope_from_rx)])
        height_m = slope_from_tx * before_m
        after_m = length_m - before_m
    edge_db = knife_edge_loss(fresnel_parameter(height_m, before_m, after_m, frequency_mhz).max())
    if not corrected:
        return float(edge_db)
    return float(edge_db + bullington_correction(edge_db, length_m))


def deygout_loss(x_m: Floats, z_m: Floats, frequency_mhz: float) -> float:
    """Calculate the diffraction loss over the main edge and one more edge on each side of it.

    Parameters
    ----------
    x_m : ndarray
        Distance of each point along the path, in metres, in increasing order.
    z_m : ndarray
        Altitude of the top of each obstacle, in metres. The first and last values are the altitudes
        of the antennas.
    frequency_mhz : float
        Frequency, in MHz.

    Returns
    -------
    float
        Diffraction loss, in dB. Add it to the free-space loss.

    Notes
    -----
    Range: separate, thin edges that bend the ray by less than about 12 degrees. The earth is taken
    as flat.

    Give one point for each obstacle, not every terrain sample, or one hill counts three times. The
    loss is too high for edges that are close together and of similar height. Each edge takes the
    exact knife-edge loss, and edges with ``v <= -0.78`` are ignored.

    References
    ----------
    .. [1] J. Deygout, IEEE Transactions on Antennas and Propagation, 14(4), 1966.
    .. [2] Recommendation ITU-R P.526, "Propagation by diffraction".

    Examples
    --------
    >>> round(deygout_loss([0, 300, 700, 1000], [10, 22, 18, 2], 944), 1)
    37.3
    """
    x = np.asarray(x_m, float)
    z = np.asarray(z_m, float)

    def main_edge(first: int, last: int) -> tuple[int, float]:
        v = fresnel_parameter(*_above_ray(x[first : last + 1], z[first : last + 1]), frequency_mhz)
        if not len(v) or v.max() <= _NO_LOSS_V:
            return first, 0.0
        return first + 1 + int(v.argmax()), float(knife_edge_loss(v.max(), exact=True))

    # Deygout, 1966: the main edge splits the path, and each half has a main edge of its own.
    main, main_db = main_edge(0, len(x) - 1)
    if not main:
        return 0.0
    _, before_db = main_edge(0, main)
    _, after_db = main_edge(main, len(x) - 1)
    return main_db + before_db + after_db
