"""Losses that follow from first principles."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from geoplan._types import Floats, Numbers
from geoplan.geometry.paths import LIGHT_M_PER_US


def free_space_loss(distance_m: Numbers, frequency_mhz: Numbers) -> Floats:
    """Calculate the Friis loss between isotropic antennas in free space.

    Parameters
    ----------
    distance_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: any frequency, in the far field of both antennas. No other limit is known from the
    source.

    References
    ----------
    .. [1] Recommendation ITU-R P.525.
    .. [2] H. T. Friis, Proceedings of the IRE, 34(5), 1946.

    Examples
    --------
    >>> round(float(free_space_loss(100, 944)), 2)
    71.95
    """
    # Friis, 1946, and ITU-R P.525: 20 log(4 pi d / wavelength)
    return np.asarray(20 * np.log10(4 * np.pi / LIGHT_M_PER_US * frequency_mhz * distance_m))


def plane_earth_loss(
    slant_m: Numbers, frequency_mhz: Numbers, tx_height_m: Numbers, rx_height_m: Numbers
) -> Floats:
    """Calculate the two-slope loss over flat ground: free space, then 40 dB per decade.

    Parameters
    ----------
    slant_m : float or ndarray
        Straight-line (3D) distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: flat, smooth ground, on paths short enough to ignore the curvature of the earth. No
    limits of frequency or height are known from the source.

    The slope changes where the plane-earth loss overtakes the free-space loss, at
    ``4 pi ht hr / wavelength``. Some texts use the word "breakpoint" for the last maximum of the
    two-ray field, which is pi times nearer. For the maxima and nulls, use `two_ray_loss`.

    References
    ----------
    .. [1] K. Bullington, Proceedings of the IRE, 35(10), 1947.

    Examples
    --------
    >>> round(float(plane_earth_loss(500, 2398.34, 1.5, 1.5)), 1)
    100.9
    """
    # Bullington, 1947
    plane_earth_db = 40 * np.log10(slant_m) - 20 * np.log10(tx_height_m * rx_height_m)
    return np.asarray(np.maximum(free_space_loss(slant_m, frequency_mhz), plane_earth_db))


def ground_reflection(
    grazing_deg: Numbers,
    frequency_mhz: Numbers,
    permittivity: float = 15.0,
    conductivity_s_m: float = 0.005,
    polarisation: Literal["vertical", "horizontal"] = "vertical",
) -> NDArray[np.complex128]:
    """The Fresnel reflection coefficient of smooth ground."""
    ground = permittivity - 60j * conductivity_s_m * LIGHT_M_PER_US / frequency_mhz
    angle = np.radians(grazing_deg)
    root = np.sqrt(ground - np.cos(angle) ** 2)
    incident = np.sin(angle) * (ground if polarisation == "vertical" else 1)
    return np.asarray((incident - root) / (incident + root))


def two_ray_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    tx_height_m: Numbers,
    rx_height_m: Numbers,
    *,
    polarisation: Literal["vertical", "horizontal", "ideal"] = "vertical",
    permittivity: float = 15.0,
    conductivity_s_m: float = 0.005,
) -> Floats:
    """Calculate the loss of a direct ray plus a ray reflected from flat ground, with their phases.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas along the ground, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz.
    tx_height_m : float or ndarray
        Height of the transmitting antenna above the ground, in metres.
    rx_height_m : float or ndarray
        Height of the receiving antenna above the ground, in metres.
    polarisation : {"vertical", "horizontal", "ideal"}, default "vertical"
        Polarisation of the wave. With "ideal", the reflection coefficient is -1 and the two ground
        constants are ignored.
    permittivity : float, default 15.0
        Relative permittivity of the ground (no unit).
    conductivity_s_m : float, default 0.005
        Conductivity of the ground, in S/m.

    Returns
    -------
    ndarray
        Path loss, in dB.

    Notes
    -----
    Range: flat, smooth ground. No limits of frequency or height are known from the source.

    Both rays are given the spreading loss of the direct ray, so the reflection is too strong close
    to the mast. The loss can be up to 6 dB below free space. The nulls have not been checked
    against an outside source, and over real ground they lie elsewhere.

    References
    ----------
    .. [1] K. Bullington, Proceedings of the IRE, 35(10), 1947.

    Examples
    --------
    >>> round(float(two_ray_loss(400, 944, 10, 1.5)), 1)
    82.3
    """
    direct_m = np.hypot(distance_m, tx_height_m - rx_height_m)
    reflected_m = np.hypot(distance_m, tx_height_m + rx_height_m)
    delay = np.exp(-2j * np.pi * (reflected_m - direct_m) * frequency_mhz / LIGHT_M_PER_US)
    if polarisation == "ideal":
        reflected_field = -delay
    else:
        grazing_deg = np.degrees(np.arctan2(tx_height_m + rx_height_m, distance_m))
        reflected_field = delay * ground_reflection(
            grazing_deg, frequency_mhz, permittivity, conductivity_s_m, polarisation
        )
    # Bullington, 1947: the two fields add with their phases. A perfect null is kept finite.
    field = np.maximum(np.abs(1 + reflected_field), 1e-6)
    return np.asarray(free_space_loss(direct_m, frequency_mhz) - 20 * np.log10(field))


def log_distance_loss(
    distance_m: Numbers,
    frequency_mhz: Numbers,
    *,
    exponent: float = 3.0,
    reference_m: float = 1.0,
    reference_loss_db: float | None = None,
    sigma_db: float = 8.0,
    seed: int | None = None,
) -> Floats:
    """Calculate the log-distance loss, with log-normal shadowing if a seed is given.

    Parameters
    ----------
    distance_m : float or ndarray
        Distance between the antennas, in metres.
    frequency_mhz : float or ndarray
        Frequency, in MHz. It is ignored if `reference_loss_db` is given.
    exponent : float, default 3.0
        Path-loss exponent (no unit). Free space has 2.
    reference_m : float, default 1.0
        Reference distance, in metres.
    reference_loss_db : float, optional
        Loss at the reference distance, in dB. The default is the free-space loss.
    sigma_db : float, default 8.0
        Standard deviation of the shadowing, in dB. It is used only with `seed`.
    seed : int, optional
        Seed for the random shadowing. Without it, no shadowing is added.

    Returns
    -------
    ndarray
        Path loss, in dB. It is the median unless `seed` is given.

    Notes
    -----
    Range: distances from `reference_m` outward. No other limit is known from the source: the model
    is valid where its exponent was measured.

    The shadowing is drawn independently for each element, so neighbouring points are not
    correlated.

    References
    ----------
    .. [1] T. S. Rappaport, "Wireless Communications: Principles and Practice", 2002.
    """
    start_db = (
        free_space_loss(reference_m, frequency_mhz)
        if reference_loss_db is None
        else reference_loss_db
    )
    median_db = np.asarray(start_db + 10 * exponent * np.log10(np.divide(distance_m, reference_m)))
    if seed is None:
        return median_db
    return np.asarray(median_db + np.random.default_rng(seed).normal(0, sigma_db, median_db.shape))
