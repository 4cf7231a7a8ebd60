"""One module or package for each workspace. Each offers `create(session)`."""
