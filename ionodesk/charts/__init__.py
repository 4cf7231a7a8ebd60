"""Charts: a Qt-free description, and one painter for the window and the PDF."""
