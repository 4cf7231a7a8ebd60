"""Hours and seasons: the maps of activity, and the timetable of a service."""
