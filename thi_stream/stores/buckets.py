"""Reading, listing and writing objects, through pyarrow's file systems."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any

import pyarrow as pa
from pyarrow.fs import FileSelector, FileType

from .addresses import BucketPath
from .retrying import CHANGED, PassingError, RefusedRequestError, Result, with_retries
from .services import client_for, failure_of, missing_bucket

STANDARD_ERROR = 2
_VERSION_FIELDS = ("ETag", "VersionId", "Last-Modified")


def _ask(place: BucketPath, request: Callable[[Any], Result], writing: bool = False) -> Result:
    """Make one attempt at a request, which is given the bucket's file system."""
    try:
        return request(client_for(place))
    except MemoryError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise failure_of(error, place, writing) from None


class BucketObject:
    """A `RemoteObject` in a bucket.

    pyarrow cannot ask for a range of one version, so the version is looked up again after each range.
    """

    def __init__(self, place: BucketPath) -> None:
        self._place = place
        self._version = _ask(place, self._look_up_version)
        self._file = _ask(place, lambda client: client.open_input_file(place.path))
        self.size: int | None = _ask(place, lambda _: self._file.size())

    def fetch(self, start: int, count: int) -> bytes:
        try:
            content: bytes = _ask(self._place, lambda _: self._file.read_at(count, start))
        except RefusedRequestError:
            self._check_version()  # the range may lie beyond the end of a new version
            raise
        self._check_version()
        if not content:
            raise PassingError("the connection broke")
        return content

    def close(self) -> None:
        self._file = None

    def _look_up_version(self, client: Any) -> list[object]:
        if self._place.scheme == "gs":  # there, any use of an open file starts a download
            entry = client.get_file_info(self._place.path)
            return [entry.size, entry.mtime_ns]
        with client.open_input_file(self._place.path) as file:
            return [file.size(), *map(file.metadata().get, _VERSION_FIELDS)]

    def _check_version(self) -> None:
        if _ask(self._place, self._look_up_version) != self._version:
            raise RefusedRequestError(CHANGED)


def is_object(place: BucketPath) -> bool:
    return bool(place.key) and _type_of(place) == FileType.File


def check_bucket(place: BucketPath) -> None:
    """Refuse a bucket that is known to be missing. A user may lack the right to ask, and yet may use its objects."""
    try:
        kind = _type_of(place._replace(key=""))
    except RefusedRequestError:
        return
    if kind == FileType.NotFound:
        raise missing_bucket(place)


def _type_of(place: BucketPath) -> Any:
    return with_retries(lambda: _ask(place, lambda client: client.get_file_info(place.path).type))


def list_below(place: BucketPath, recursive: bool) -> dict[str, bool]:
    """The keys below a prefix, without it, and whether each is a folder."""
    selector = FileSelector(place.path, allow_not_found=True, recursive=recursive)
    found = with_retries(lambda: _ask(place, lambda client: client.get_file_info(selector)))
    return {entry.path[len(place.path) + 1 :]: entry.type == FileType.Directory for entry in found}


def upload(path: str, place: BucketPath) -> None:
    """Copy a finished local file to an object, which changes wholly or not at all."""
    with pa.memory_map(path) as file:
        content = file.read_buffer()
    if place.scheme == "s3":  # an object appears there only when all its parts have arrived
        _write(content, place)
        return
    # Azure's client empties the blob before it sends anything, so the content goes to a hidden name first.
    folder, slash, _ = place.key.rpartition("/")
    hidden = place._replace(key=f"{folder}{slash}.thi-{os.urandom(8).hex()}.partial")
    try:
        _write(content, hidden)
        with_retries(lambda: _ask(place, lambda client: client.copy_file(hidden.path, place.path), writing=True))
    finally:
        with suppress(PassingError, RefusedRequestError):
            _ask(hidden, lambda client: client.delete_file(hidden.path))


def _write(content: pa.Buffer, place: BucketPath) -> None:
    def send(client: Any) -> None:
        stream = client.open_output_stream(place.path, compression=None)
        try:
            with stream:
                stream.write(content)
        except Exception:
            with _standard_error_muted():  # a failed stream prints its URL as it is freed, with any SAS token
                del stream
            raise

    with_retries(lambda: _uninterrupted(lambda: _ask(place, send, writing=True)))


@contextmanager
def _standard_error_muted() -> Iterator[None]:
    with open(os.devnull, "wb") as nowhere:
        original = os.dup(STANDARD_ERROR)
        try:
            os.dup2(nowhere.fileno(), STANDARD_ERROR)
            yield
        finally:
            os.dup2(original, STANDARD_ERROR)
            os.close(original)


def _uninterrupted(work: Callable[[], None]) -> None:
    """Do work on a thread of its own, where no signal raises an exception.

    pyarrow cannot abandon an upload: a stream that an exception leaves behind publishes what it has got so far.
    """
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            work()
        except BaseException as failure:
            outcome.set_exception(failure)
        else:
            outcome.set_result(None)

    Thread(target=run, name="thi-upload").start()
    try:
        outcome.result()
    finally:
        outcome.exception()  # after an interrupt, this waits for the attempt to end
