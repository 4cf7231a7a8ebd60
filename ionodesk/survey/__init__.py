"""The survey of an archive: how disturbed each day was."""
