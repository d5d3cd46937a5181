"""The one place where a failure becomes a line of text and an exit status."""

import errno
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from haploom.errors import HaploomError, UsageError


def run(command: click.Command, arguments: Sequence[str] | None = None) -> NoReturn:
    # Nothing here does linear algebra, and OpenBLAS would start a thread a core in every worker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million objects as they load, and hardly any garbage.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    sys.exit(exit_status(command, arguments))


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
    except HaploomError as error:
        return _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        return _fail("out of memory. Run again with fewer --threads or more memory.", 1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space and run again" if full else "Check the path and its permissions"
        return _fail(f"{error.filename or 'output'}: {error.strerror or error}. {remedy}.", 1)
    return 0


def _fail(message: str, status: int) -> int:
    click.echo(f"haploom: error: {' '.join(message.splitlines())}", err=True)
    return status
