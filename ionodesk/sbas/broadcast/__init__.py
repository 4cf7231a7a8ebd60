"""What a real SBAS broadcast, and what it gave its users. The rules are those of RTKLIB, gLAB and MAAST."""
