"""Make `resources/basemap.npz` from `countries-50m.json` of the npm package world-atlas (Natural Earth).

python packaging/make_basemap.py package/countries-50m.json
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

STEPS_PER_DEG = 500


def rings(geometry):
    polygons = geometry["arcs"] if geometry["type"] == "MultiPolygon" else [geometry["arcs"]]
    return [ring for polygon in polygons for ring in polygon]


def unwrapped(points):
    return np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])


def outline(ring, arcs):
    points = unwrapped(np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring]))
    if abs(points[-1, 0] - points[0, 0]) > 180:  # Antarctica goes round the pole: close it there.
        points = np.vstack([points, [points[-1, 0], -90], [points[0, 0], -90], points[0]])
    return points


def packed(name, lines):
    steps = np.round(np.concatenate(lines) * STEPS_PER_DEG).astype(np.int32)
    return {
        f"{name}_steps": np.diff(steps, axis=0, prepend=0),
        f"{name}_lengths": np.array([len(line) for line in lines], dtype=np.int32),
    }


def main(source):
    atlas = json.loads(Path(source).read_text("utf-8"))
    scale, shift = atlas["transform"]["scale"], atlas["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in atlas["arcs"]]
    land = [outline(ring, arcs) for part in atlas["objects"]["land"]["geometries"] for ring in rings(part)]
    countries = atlas["objects"]["countries"]["geometries"]
    uses = Counter(max(i, ~i) for country in countries for ring in rings(country) for i in ring)
    borders = [unwrapped(arcs[i]) for i, count in sorted(uses.items()) if count > 1]
    np.savez_compressed(
        Path(__file__).resolve().parents[1] / "resources/basemap.npz",
        steps_per_deg=STEPS_PER_DEG,
        **packed("land", [ring for ring in land if ring[:, 1].max() > -89]),
        **packed("borders", borders),
    )


if __name__ == "__main__":
    main(sys.argv[1])
