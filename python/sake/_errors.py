"""Each error is a `sake.Error`, and also the built-in one that a program expects."""

import errno
import io
import warnings


class Error(Exception):
    """Any failure of Sake's own. Its message names the cause and the next step."""

    __module__ = "sake"


class Warning(UserWarning):
    """The work went on, but something needs attention, such as a damaged share or a lost site."""

    __module__ = "sake"


class Invalid(Error, ValueError):
    pass


class WrongType(Error, TypeError):
    pass


class Unsupported(Error, io.UnsupportedOperation):
    pass


class Failed(Error, OSError):
    _number = errno.EIO

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.errno = self._number


class NotFound(Failed, FileNotFoundError):
    _number = errno.ENOENT


class Exists(Failed, FileExistsError):
    _number = errno.EEXIST


class Denied(Failed, PermissionError):
    _number = errno.EACCES


class IsFolder(Failed, IsADirectoryError):
    _number = errno.EISDIR


class NotEmpty(Failed):
    _number = errno.ENOTEMPTY


def warn(message: str) -> None:
    warnings.warn(message, Warning, stacklevel=2)
