"""What a front does to an aircraft on approach (Luo et al. 2003)."""
