"""From an exception to one message and an exit status."""

from __future__ import annotations

import sys
from collections.abc import Callable

from lotka.cli.streams import abandon_output, tell
from lotka.errors import InputError, LotkaError

BAD_INPUT = 2
FAILED = 3
INTERRUPTED = 130


def exit_status_of(command: Callable[[], int]) -> int:
    """Run `command`. Only a fault in Lotka itself gets a traceback."""
    try:
        try:
            status = command()
        except SystemExit as stop:  # after `--help`, or on SIGTERM
            status = int(stop.code or 0)
        sys.stdout.flush()  # here, where a failure can still be reported
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        abandon_output()
        return 0  # the reader, such as `head`, has all that it wanted
    except LotkaError as error:
        tell(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        tell("error: out of memory. Ask for fewer runs or points, or --select fewer names.")
        return FAILED
    except OSError as error:
        abandon_output()
        subject = f"'{error.filename}'" if error.filename else "cannot write the output"
        tell(f"error: {subject}: {(error.strerror or str(error)).lower()}.")
        return FAILED
    except Exception:
        import traceback

        # Python's own status would be 1, which means that a checked property is false.
        tell(f"{traceback.format_exc()}error: this is a fault in Lotka. Please report it.")
        return FAILED
    return status
