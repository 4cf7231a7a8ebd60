"""The works that the report and the manual cite."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """A publication that the report can cite."""

    author: str
    """As a citation names it."""
    year: int
    text: str
    known_through: str = ""
    """The work from which alone it is known, if it was not consulted itself."""
    also: str = ""
    """Another name by which texts refer to it."""

    @property
    def citation(self) -> str:
        """The short form for running text, such as `Mayer et al. (2009)`."""
        return f"{self.author} ({self.year})"

    @property
    def entry(self) -> str:
        """The full form for the list of references."""
        second_hand = f" It was not consulted, and is known only through {self.known_through}."
        return self.text + second_hand if self.known_through else self.text

    def occurs_in(self, text: str) -> bool:
        """Whether a text cites it."""
        cited = rf"{re.escape(self.author.split()[0])}(?: et al\.| and \w+)?,? \(?{self.year}"
        return bool(re.search(cited, text) or (self.also and self.also in text))


REFERENCES = (
    Reference(
        "Caamano et al.", 2021,
        "Caamano, M., Juan, J. M., Felux, M., Gerbeth, D., González-Casado, G. and Sanz, J. Network-based "
        "ionospheric gradient monitoring to support GBAS. NAVIGATION 68, 135–156. doi:10.1002/navi.411.",
    ),
    Reference(
        "ICAO", 2006,
        "International Civil Aviation Organization. International Standards and Recommended Practices, Annex "
        "10, Aeronautical Telecommunications, Volume I.",
        known_through="Rungruengwajiake (2017)",
    ),
    Reference(
        "Luo et al.", 2003,
        "Luo, M., Pullen, S., Dennis, J., Konno, H., Xie, G., Walter, T., Enge, P., Datta-Barua, S. and "
        "Dehel, T. LAAS Ionosphere Spatial Gradient Threat Model and Impact of LGF and Airborne Monitoring.",
    ),
    Reference(
        "Mayer et al.", 2009,
        "Mayer, C., Belabbas, B., Jakowski, N., Meurer, M. and Dunkel, W. Ionosphere Threat Space Model "
        "Assessment for GBAS.",
    ),
    Reference(
        "RTCA", 2001,
        "RTCA. Minimum Operational Performance Standards for GPS/Wide Area Augmentation System Airborne "
        "Equipment, DO-229C.",
        known_through="Luo et al. (2003) and public software that follows it",
        also="DO-229",
    ),
    Reference(
        "Rungruengwajiake", 2017,
        "Rungruengwajiake, S. Assessment of CAT-I GBAS under the ionospheric conditions in Thailand using "
        "APAC ionospheric threat model. EIWAC 2017, paper EN-I-076.",
    ),
    Reference(
        "Sakai", 2015,
        "Sakai, T. Ionosphere Threat Model for SBAS. Fifth meeting of the ICAO Ionospheric Studies Task "
        "Force (ISTF/5), Okinawa, 16 to 18 February 2015.",
    ),
    Reference(
        "Shively and Niles", 2008,
        "Shively, C. A. and Niles, R. Safety concepts for mitigation of ionospheric anomaly errors in GBAS. "
        "Proceedings of the National Technical Meeting of The Institute of Navigation, San Diego, 367–381.",
        known_through="Rungruengwajiake (2017)",
    ),
)  # fmt: skip
