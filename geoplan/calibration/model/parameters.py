"""What a fit learns: a line for each path class, and what is particular to each site."""

from dataclasses import dataclass, field, replace

from geoplan.calibration.kriging.lattice import Lattice
from geoplan.geometry.crs import GEOD
from geoplan.notes import count
from geoplan.radio.antennas import Sector
from geoplan.radio.service import rsrp_offset_db
from geoplan.radio.sites import Site

SAME_PLACE_M = 1.0
FAR_OFF_DEG = 30.0
"""Scatter does not turn a beam by this much: the table is wrong."""


@dataclass(frozen=True)
class Line:
    """intercept + per_height h + (slope + slope_per_height h) log d + per_frequency log GHz."""

    intercept_db: float
    slope_db: float = 0.0
    per_frequency_db: float = 0.0
    per_height_db: float = 0.0
    slope_per_height_db: float = 0.0
    sigma_db: float = 0.0
    readings: int = 0

    def describe(self, base: str | None) -> str:
        start = f"{base} {signed(self.intercept_db)}" if base else f"{self.intercept_db:.2f}"
        factors = {
            "log d": self.slope_db,
            "log f": self.per_frequency_db,
            "h": self.per_height_db,
            "h log d": self.slope_per_height_db,
        }
        formula = " ".join([start, *(f"{signed(v)} {name}" for name, v in factors.items() if v)])
        return f"L = {formula}  (sigma {self.sigma_db:.2f} dB, {count(self.readings, 'reading')})"


@dataclass(frozen=True)
class MeasuredSite:
    """A site as it was during the survey, and what was learnt about it alone."""

    id: str
    lat: float
    lon: float
    height_m: float
    frequency_mhz: float
    power_dbm: float | None
    power_known: bool
    sector: Sector | None
    level_db: float = 0.0
    """How much stronger than the lines it reads."""
    device_db: dict[str, float] = field(default_factory=dict)
    fitted_sector: Sector | None = None
    corrections: dict[str, Lattice] = field(default_factory=dict, repr=False)
    """By device; the empty name is for any other receiver."""
    assumed_rsrp_db: float = 0.0
    """How far below its power its RSRP readings were taken to lie, if it stated no technology."""
    terms: dict[str, float] = field(default_factory=dict)
    """Added to the town's, while it stands where it did."""
    span_m: tuple[float, float] | None = None
    """The distances that its readings cover."""

    def rsrp_correction_db(self, site: Site) -> float:
        """Keeps RSRP as it was measured, once the carrier is known to be another."""
        now_db = site.rsrp_shift_db or rsrp_offset_db(site)
        return now_db - self.assumed_rsrp_db if now_db and self.assumed_rsrp_db else 0.0

    def describe(self, one_of_several: bool) -> str:
        facts = []
        if not self.power_known:
            facts.append(f"effective power {(self.power_dbm or 0) + self.level_db:.1f} dBm")
        elif one_of_several and self.level_db:
            facts.append(f"level {self.level_db:+.1f} dB")
        sector = self.fitted_sector
        if sector and sector.pattern_digest:
            facts.append(f"effective azimuth {sector.azimuth_deg % 360:.0f}°")
        elif sector:
            facts.append(
                f"effective azimuth {sector.azimuth_deg % 360:.0f}°, "
                f"tilt {sector.tilt_deg + sector.electrical_tilt_deg:.1f}°, "
                f"beam {sector.beamwidth_deg:.0f}° × {sector.vertical_beamwidth_deg:.0f}°"
            )
        if any(abs(factor) >= 0.05 for factor in self.terms.values()):
            slope_db = self.terms.get("decades", 0.0)
            shadow = self.terms.get("shadow", 0.0)
            facts.append(
                f"its slope differs from the town's by {slope_db:+z.1f} dB a decade, "
                f"and its loss for obstacles by {shadow:+z.0%}"
            )
        return f"Site {self.id}: {'; '.join(facts)}." if facts else ""

    def stands_as(self, site: Site, tx_height_m: float) -> bool:
        return self.stands_at(site, tx_height_m) and self.sector == self._uncorrected(site.sector)

    def stands_at(self, site: Site, tx_height_m: float) -> bool:
        return bool(
            GEOD.inv(self.lon, self.lat, site.lon, site.lat)[2] <= SAME_PLACE_M
            and abs(self.height_m - tx_height_m) <= 0.25
            and self.shares_band(site)
        )

    def _uncorrected(self, now: Sector | None) -> Sector | None:
        """Putting a wrong azimuth right in the table turns no antenna."""
        then = self.sector
        fitted = self.fitted_sector
        if not (then and now and fitted and self.span_m):
            return now
        was_wrong = apart_deg(then.azimuth_deg, fitted.azimuth_deg) > FAR_OFF_DEG
        is_right = apart_deg(now.azimuth_deg, fitted.azimuth_deg) <= FAR_OFF_DEG
        return replace(now, azimuth_deg=then.azimuth_deg) if was_wrong and is_right else now

    def shares_band(self, site: Site) -> bool:
        return abs(site.frequency_mhz / self.frequency_mhz - 1) <= 0.05

    def sector_for(self, site: Site) -> Sector | None:
        """The fitted pattern, turned and tilted as far as the site has been since."""
        then = self.sector
        now = self._uncorrected(site.sector)
        fitted = self.fitted_sector
        if not (then and now and fitted):
            return now
        if replace(then, azimuth_deg=now.azimuth_deg, tilt_deg=now.tilt_deg) != now:
            return site.sector  # another antenna
        return replace(
            fitted,
            azimuth_deg=fitted.azimuth_deg + now.azimuth_deg - then.azimuth_deg,
            tilt_deg=fitted.tilt_deg + now.tilt_deg - then.tilt_deg,
            pattern=now.pattern,
        )


def apart_deg(a_deg: float, b_deg: float) -> float:
    return abs((a_deg - b_deg + 180) % 360 - 180)


def signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {abs(value):.2f}"
