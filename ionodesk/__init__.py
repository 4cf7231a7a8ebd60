"""IonoDesk: assess the ionospheric threat to GBAS and SBAS.

Programs use `ionodesk.api`. Every other module is internal and may change.
"""

__version__ = "0.3.0"
