"""The exceptions. A run that merely ends without an optimum raises none: see `Result.status`."""


class Error(Exception):
    """The base of all of krysdp's exceptions."""


class InvalidData(Error, ValueError):
    """The data do not describe a problem, or a point does not fit its problem."""


class InvalidOptions(Error, ValueError):
    """An option has a value that it cannot have."""


class Stopped(Error):
    """A limit or a breakdown has left no answer to return."""


class DerivativeWarning(UserWarning):
    """A derivative may not exist, or has not been found accurately."""


class ReadError(Error, OSError):
    """The message names the file, the line if there is one, and the cause."""


class WriteError(Error, OSError):
    """The file is left as it was."""


class OutOfMemory(Error, MemoryError):
    """The message gives the memory needed and the memory allowed."""
