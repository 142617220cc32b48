"""One writer to a file at a time."""

from pathlib import Path

from filelock import FileLock, Timeout

from dffm_cli.errors import InputError


def lock_beside(path: Path, writer: str) -> FileLock:
    """Take the lock on a file. The operating system frees it if we are killed."""
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: cannot write it: its folder does not exist. Make it, or choose another file.")
    lock = FileLock(f"{path}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path}: another {writer} is writing to it. Wait for that, or choose another file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}. Choose another file.") from None
    return lock
