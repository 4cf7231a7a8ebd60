"""Carrier frequencies."""

LIGHT_M_S = 299_792_458.0
L1_HZ = 1575.42e6
L2_HZ = 1227.60e6
L5_HZ = 1176.45e6
L1_M_PER_TECU = 40.3e16 / L1_HZ**2
