"""Errors whose text is written for the user. Any other exception is a fault of the program."""

from os import PathLike


class IonoDeskError(Exception):
    """Something cannot be done. The message gives the cause and what to do next."""


class SettingError(IonoDeskError, ValueError):
    """A setting is out of range, or contradicts another."""


class InsufficientDataError(IonoDeskError):
    """The data cannot support the result that was asked for."""


class FileError(IonoDeskError):
    """A file cannot be read or written."""

    def __init__(self, path: str | PathLike[str], cause: str, line: int | None = None) -> None:
        # Handing every argument to the base lets the error cross to another process.
        super().__init__(path, cause, line)
        self.path = str(path)
        self.cause = cause
        self.line = line

    def __str__(self) -> str:
        where = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{where}: {self.cause}"
