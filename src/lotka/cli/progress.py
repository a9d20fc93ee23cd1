"""A progress bar on standard error, for work that turns out to be long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 0.5  # seconds; shorter work shows nothing, and does not pay for importing Rich


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None] | None]:
    """A function to call with the fraction done, or None if nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    move: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(fraction: float) -> None:
            nonlocal move
            if move is None and time.monotonic() - started >= _PATIENCE:
                move = stack.enter_context(_shown_bar(description))
            if move is not None:
                move(fraction)

        yield report


@contextmanager
def _shown_bar(description: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)  # notices stay whole lines
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)
