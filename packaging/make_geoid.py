"""Thin the EGM96 geoid to whole degrees and decimetres, as `resources/geoid.npz`.

    python packaging/make_geoid.py /usr/share/proj/egm96_15.gtx

That file is the 15-minute grid of NGA and NASA, as Debian's `proj-data` holds it.
"""

import sys
from pathlib import Path

import numpy as np

_HEADER_BYTES = 40


def main(source: Path) -> None:
    """Rows run from the south pole to the north pole, and columns from 180 W to 180 E."""
    fine_m = np.fromfile(source, ">f4", offset=_HEADER_BYTES).reshape(721, 1440)
    coarse_m = fine_m[::4, ::4]
    heights_dm = np.round(10 * np.hstack([coarse_m, coarse_m[:, :1]])).astype("<i2")
    np.savez_compressed(Path(__file__).parents[1] / "resources" / "geoid.npz", heights_dm=heights_dm)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
