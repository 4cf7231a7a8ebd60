"""What the engineer may set of thresholds and estimation."""

from ionodesk.settings import Stored, setting


class ThresholdSettings(Stored):
    """How high the thresholds stand."""

    false_alert_probability: float = setting(
        1e-6,
        "False alert probability",
        low=1e-12,
        high=0.01,
        help="Chance that one quiet sample exceeds its threshold.",
    )
    nominal_rate_mm_s: float = setting(
        2.7,
        "Nominal rate",
        "mm/s",
        low=0.1,
        high=100,
        help="What the default threshold allows the ionosphere at the zenith; 2.7 is 1 TECU/min.",
    )


class EstimationSettings(Stored):
    """Which stations are taken together, and when an estimate is refused."""

    cluster_radius_km: float = setting(
        200.0,
        "Cluster radius",
        "km",
        low=1,
        high=1000,
        help="A front is taken to be straight and steady within this distance.",
    )
    reference_correlation: float = setting(
        0.9,
        "Reference correlation",
        low=0.5,
        high=1,
        advanced=True,
        help="The reference station needs this correlation with two others.",
    )
    least_correlation: float = setting(
        0.5,
        "Least correlation",
        low=0.1,
        high=1,
        advanced=True,
        help="A station that correlates less with the reference is left out.",
    )
    largest_geometry_index_per_m: float = setting(
        5e-3,
        "Largest geometry index",
        "1/m",
        low=1e-6,
        high=1,
        advanced=True,
        help="Above this the pierce points lie too close together, and the event stays a warning.",
    )
    largest_uncertainty_percent: float = setting(
        30.0,
        "Largest uncertainty",
        "%",
        low=1,
        high=90,
        advanced=True,
        help="An event stays a warning when its velocity relative to the pierce points is less certain.",
    )
