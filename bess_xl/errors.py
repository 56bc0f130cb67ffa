"""Mistakes that a user can mend. Anything else that is raised is a fault of ours."""

from collections.abc import Iterator
from contextlib import contextmanager


class BessError(Exception):
    """One message that names the cause and the remedy."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause} {self.remedy}".strip()


class InputError(BessError):
    """An input, flag or setting has a value that cannot be used."""


class PriceError(BessError):
    """The node, or some of the prices that a job needs, are not in the store."""


class FileError(BessError):
    """A file cannot be read, understood or written."""


class StoreError(BessError):
    """The price store cannot be opened, read or written."""


class DownloadError(BessError):
    """A market operator's service did not give what was asked for."""


class Cancelled(BessError):
    """The user stopped the job. Raised by a progress callback."""


@contextmanager
def file_errors(doing: str, remedy: str, kind: type[BessError] = FileError) -> Iterator[None]:
    """Turn the operating system's refusal into "Cannot `doing`", its reason, and the remedy."""
    try:
        yield
    except OSError as error:
        raise kind(f"Cannot {doing}: {error.strerror or error}.", remedy) from error
