"""GBAS protection levels, geometry screening and inflation."""
