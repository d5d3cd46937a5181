"""The one place where a failure becomes a line of text and an exit status."""

import errno
import gc
import os
import signal
import sys
from collections.abc import Sequence
from tempfile import gettempdir
from typing import NoReturn

import click

from haploom.core.errors import NO_ROOM_ERRORS, HaploomError, KilledError, UsageError

_OUT_OF_MEMORY = "out of memory. Run again with fewer --threads or more memory."


def run(command: click.Command, arguments: Sequence[str] | None = None) -> NoReturn:
    # Nothing here does linear algebra, and OpenBLAS would start a thread a core in every worker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million objects as they load, and hardly any garbage.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    status = exit_status(command, arguments)
    gc.freeze()  # Python would otherwise search all those objects again as it exits.
    sys.exit(status)


def exit_status(command: click.Command, arguments: Sequence[str] | None) -> int:
    try:
        command.main(arguments, standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        return _fail(f"{error.format_message().rstrip('.')}. See --help.".replace("?.", "?"), 2)
    except click.Abort:
        return _fail("interrupted.", 130)
    except KilledError as error:
        return _fail(str(error), _retry_status())
    except HaploomError as error:
        return _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        return _fail(_OUT_OF_MEMORY, _retry_status())
    except OSError as error:
        if error.errno == errno.ENOMEM:  # As from mapping a file or starting a program.
            return _fail(_OUT_OF_MEMORY, _retry_status())
        return _fail(_explained(error), 1)
    return 0


def _explained(error: OSError) -> str:
    remedy = "Check the path and its permissions"
    if error.errno in NO_ROOM_ERRORS:
        remedy = "Free some space and run again"
        if error.filename == gettempdir():
            remedy = "Free some space, or set TMPDIR to another folder"
    return f"{error.filename or 'output'}: {error.strerror or error}. {remedy}."


def _retry_status() -> int:
    """The exit status after a failure that more memory may cure.

    For a user it is 1, as after any failed run. But Nextflow has only the status to tell whether
    to try a task again, so the pipeline's config names another one.
    """
    return int(os.environ.get("HAPLOOM_RETRY_STATUS", "1"))


def _fail(message: str, status: int) -> int:
    click.echo(f"haploom: error: {' '.join(message.splitlines())}", err=True)
    return status
