"""GLONASS orbits: a broadcast state vector carried forward by numerical integration."""

import numpy as np

from ionodesk.arrays import Floats, Ints

# PZ-90, which has lain within half a metre of WGS-84 since 2007.
_GM_M3_S2 = 3.9860044e14
_RADIUS_M = 6_378_136.0
_J2 = 1.0826257e-3
_ROTATION_RAD_S = 7.292115e-5
_STEP_S = 150.0


def glonass_positions_m(states: Floats, which: Ints, age_s: Floats) -> Floats:
    """Positions `age_s` after the epochs of `states[which]`.

    A state is position, velocity and lunisolar acceleration (nine columns, SI). Each is integrated once,
    both ways, by fourth-order Runge-Kutta under central gravity and J2 in the rotating frame; a cubic through
    the neighbouring steps gives the times between. Both add under 0.1 m in half an hour.
    """
    used, which = np.unique(which, return_inverse=True)
    steps = int(np.abs(age_s).max(initial=0) // _STEP_S) + 1
    start = np.repeat(states[used].T[:, None, :], 2, axis=1)  # Component, direction, record.
    state, pull = start[:6], start[6:]
    step_s = np.array([[-_STEP_S], [_STEP_S]])
    nodes = np.empty((2 * steps + 1, len(used), 6))
    nodes[steps] = state[:, 0].T
    for count in range(1, steps + 1):
        k1 = _derivative(state, pull)
        k2 = _derivative(state + step_s / 2 * k1, pull)
        k3 = _derivative(state + step_s / 2 * k2, pull)
        k4 = _derivative(state + step_s * k3, pull)
        state = state + step_s / 6 * (k1 + 2 * (k2 + k3) + k4)
        nodes[steps - count], nodes[steps + count] = state[:, 0].T, state[:, 1].T
    whole = np.floor(age_s / _STEP_S)
    u = (age_s / _STEP_S - whole)[:, None]
    node = whole.astype(np.int64) + steps
    before, after = nodes[node, which], nodes[node + 1, which]
    positions_m: Floats = (
        before[:, :3]
        + u * u * (3 - 2 * u) * (after[:, :3] - before[:, :3])
        + _STEP_S * u * (1 - u) * ((1 - u) * before[:, 3:] - u * after[:, 3:])
    )
    return positions_m


def _derivative(state: Floats, pull_m_s2: Floats) -> Floats:
    x, y, z, vx, vy, vz = state
    r2 = x * x + y * y + z * z
    central = _GM_M3_S2 / (r2 * np.sqrt(r2))
    oblate = 1.5 * _J2 * _RADIUS_M**2 * central / r2
    radial = -central - oblate * (1 - 5 * z * z / r2)
    level = radial + _ROTATION_RAD_S**2
    return np.array(
        [
            vx,
            vy,
            vz,
            level * x + 2 * _ROTATION_RAD_S * vy + pull_m_s2[0],
            level * y - 2 * _ROTATION_RAD_S * vx + pull_m_s2[1],
            (radial - 2 * oblate) * z + pull_m_s2[2],
        ]
    )
