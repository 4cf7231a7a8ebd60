"""Those run with `python -m` use NumPy as the executable does."""

from ionodesk.jobs.pool import use_one_algebra_thread

use_one_algebra_thread()
