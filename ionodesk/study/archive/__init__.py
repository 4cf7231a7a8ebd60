"""The files of a study: finding, listing, reading and remembering them."""
