"""The Python interface: a whole study as an `Assessment`, and the equations behind it as plain functions.

The names in `__all__` keep working in later releases. The modules that hold them are internal.
"""

from ionodesk.api.assessment import Assessment
from ionodesk.api.fronts import (
    FrontVelocity,
    GaussianOverbound,
    detection_threshold_mm_s,
    front_velocity,
    gaussian_overbound,
    threat_slope_mm_km,
)
from ionodesk.api.gbas_errors import (
    range_sigma_m,
    sigma_air_m,
    sigma_iono_m,
    sigma_pr_gnd_m,
    sigma_tropo_m,
    slow_front_error_m,
)
from ionodesk.api.gbas_levels import (
    Projection,
    lateral_alert_limit_m,
    miev_m,
    projection,
    vertical_alert_limit_m,
    vertical_protection_level_m,
    vpl_ephemeris_m,
    vpl_h0_m,
)
from ionodesk.api.ionosphere import (
    ActivityIndex,
    PiercePoint,
    ShellOffset,
    aatr_tecu_min,
    delay_from_phases_m,
    delay_from_tec_m,
    obliquity_factor,
    pierce_point_deg,
    rate_of_tec_tecu_min,
    roti_tecu_min,
    shell_offset_km,
)
from ionodesk.api.sbas import (
    PlanarFit,
    SbasProtectionLevels,
    UserCorrection,
    chi_square_threshold,
    give_m,
    planar_fit,
    r_irreg,
    sbas_protection_levels,
    sigma_give_m,
    user_correction,
)
from ionodesk.api.smoothing import carrier_smoothed_range_m, ramp_response_m
from ionodesk.api.tables import (
    delays_to_dataframe,
    delays_to_dataset,
    episodes_to_dataframe,
    episodes_to_dataset,
)
from ionodesk.delays.tracks import StationDelays, Track
from ionodesk.errors import FileError, InsufficientDataError, IonoDeskError, SettingError
from ionodesk.fronts.episodes.episode import Episode
from ionodesk.fronts.event import Event

__all__ = [
    "ActivityIndex", "Assessment", "Episode", "Event", "FileError", "FrontVelocity", "GaussianOverbound",
    "InsufficientDataError", "IonoDeskError", "PiercePoint", "PlanarFit", "Projection",
    "SbasProtectionLevels", "SettingError", "ShellOffset", "StationDelays", "Track", "UserCorrection",
    "aatr_tecu_min", "carrier_smoothed_range_m", "chi_square_threshold", "delay_from_phases_m",
    "delay_from_tec_m", "delays_to_dataframe", "delays_to_dataset", "detection_threshold_mm_s",
    "episodes_to_dataframe", "episodes_to_dataset", "front_velocity", "gaussian_overbound", "give_m",
    "lateral_alert_limit_m", "miev_m", "obliquity_factor", "pierce_point_deg", "planar_fit", "projection",
    "r_irreg", "ramp_response_m", "range_sigma_m", "rate_of_tec_tecu_min", "roti_tecu_min",
    "sbas_protection_levels", "shell_offset_km", "sigma_air_m", "sigma_give_m", "sigma_iono_m",
    "sigma_pr_gnd_m", "sigma_tropo_m", "slow_front_error_m", "threat_slope_mm_km", "user_correction",
    "vertical_alert_limit_m", "vertical_protection_level_m", "vpl_ephemeris_m", "vpl_h0_m",
]  # fmt: skip
