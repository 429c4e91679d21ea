"""One server for all the workers of a test run."""

import fcntl
import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

import filelock


@contextmanager
def shared_server(folder: Path, serve: Callable[[], AbstractContextManager[Any]]) -> Iterator[Any]:
    """What `serve` gives, which must fit JSON. The first worker to ask starts it, and stops it after the last user.

    Only a fixture of the whole session may use this, since that worker waits for the others at its end.
    """
    folder.mkdir(exist_ok=True)
    facts = folder / "facts.json"
    with ExitStack() as own_server, open(folder / "users", "w") as users:
        with filelock.FileLock(folder / "starting"):
            fcntl.flock(users, fcntl.LOCK_SH)
            is_owner = not facts.exists()
            if is_owner:
                facts.write_text(json.dumps(own_server.enter_context(serve())))
        try:
            yield json.loads(facts.read_text())
        finally:
            if is_owner:
                fcntl.flock(users, fcntl.LOCK_EX)
                facts.unlink()
            else:
                fcntl.flock(users, fcntl.LOCK_UN)  # closing would not do while a fork of this worker lives
