"""Results go to standard output; progress and warnings go to standard error."""

import errno
import io
import json
import math
import sys
import threading
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from bess_xl.progress import Progress

_Job = TypeVar("_Job", bound=Callable[..., Any])
_LOG_SECONDS, _POLL_SECONDS = 2, 0.5


def prepare_streams() -> None:
    """On Windows a pipe or file gets the system's code page, which may lack a letter of a folder's or node's name."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")


def reader_has_gone(error: Exception) -> bool:
    """Whether the error means a closed pipe, as in `bess-xl prices NODE | head`. Windows has its own word for it."""
    if sys.platform != "win32" or not isinstance(error, OSError) or error.errno != errno.EINVAL or error.filename:
        return isinstance(error, BrokenPipeError)
    try:
        print(flush=True)
    except OSError:
        return True
    return False


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False, default=str))


def answer(as_json: bool, result: object, *lines: str) -> None:
    """Print a command's result as JSON, or else as these lines."""
    if as_json:
        print_json(result)
    else:
        print(*lines, sep="\n")


def print_table(lines: Sequence[Sequence[str]], numbers: Container[int], indent: str = "") -> None:
    """The columns at the positions in `numbers` are set to the right, and the others to the left."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (f"{cell:{'>' if col in numbers else '<'}{widths[col]}}" for col, cell in enumerate(line))
        print(indent + "  ".join(cells).rstrip())


def dollars(amount: float | None) -> str:
    return "none" if amount is None or math.isnan(amount) else f"${amount:,.0f}".replace("$-", "-$")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def with_progress(job: _Job, quiet_seconds: float = 0) -> _Job:
    """The job, given a `progress_bar` for as long as it runs."""

    def shown(*arguments: Any, **options: Any) -> Any:
        with progress_bar(quiet_seconds) as progress:
            return job(*arguments, progress=progress, **options)

    return cast(_Job, shown)


@contextmanager
def progress_bar(quiet_seconds: float = 0) -> Iterator[Progress]:
    """A bar on a terminal. In a log, after `quiet_seconds`, a line for each tenth of the work and during long steps."""
    if sys.stderr.isatty():
        import rich.console
        import rich.markup
        import rich.progress

        columns = *rich.progress.Progress.get_default_columns(), rich.progress.TimeElapsedColumn()
        with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True), transient=True) as bar:
            row = bar.add_task("", total=None)
            yield lambda task, done, total: bar.update(
                row, description=rich.markup.escape(task), completed=done, total=total or None
            )
        return

    last_tenth, began, shown_at, heard_at, finished = 0, time.monotonic(), 0.0, math.inf, threading.Event()

    def log(task: str, done: int, total: int) -> None:
        nonlocal last_tenth, shown_at, heard_at
        tenth, seconds = done * 10 // max(total, 1), (heard_at := time.monotonic()) - began
        overdue = seconds - shown_at >= max(_LOG_SECONDS, seconds / 10)
        if (overdue or (tenth != last_tenth and done)) and seconds >= quiet_seconds:
            print(task + f": {done:,} of {total:,}" * bool(total), file=sys.stderr)
            shown_at = seconds
        last_tenth = tenth if total else last_tenth

    def keep_moving() -> None:
        """One query or one large sheet can take long and report nothing."""
        while not finished.wait(_POLL_SECONDS):
            if (now := time.monotonic()) - heard_at >= _POLL_SECONDS:
                log(f"Still working ({now - began:.0f} s)", 0, 0)

    threading.Thread(target=keep_moving, daemon=True).start()
    try:
        yield log
    finally:
        finished.set()
