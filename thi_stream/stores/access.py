"""Opening an address to read or to write, with errors that name it."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..errors import InputError, WriteError
from .addresses import bucket_path, is_in_bucket, shown_path
from .remote_file import RemoteFile
from .retrying import PassingError, RefusedRequestError, TransferError, with_retries


@contextmanager
def failures_named(address: str, verb: str = "open") -> Iterator[None]:
    """A block of first requests for an address. A refusal there is a fault of the input."""
    try:
        yield
    except RefusedRequestError as failure:
        raise InputError(f"cannot {verb} {shown_path(address)}: {failure}") from None
    except PassingError as failure:
        raise TransferError(f"cannot {verb} {shown_path(address)}: {failure}") from None


def open_address(address: str) -> RemoteFile:
    with failures_named(address):
        if is_in_bucket(address):
            from .buckets import BucketObject

            place = bucket_path(address)
            return RemoteFile(shown_path(address), with_retries(lambda: BucketObject(place)))
        from .web_objects import WebObject

        return RemoteFile(shown_path(address), with_retries(lambda: WebObject(address)))


def check_writable(address: str) -> None:
    """Refuse an address that cannot be written to, as far as that shows without writing."""
    if not is_in_bucket(address):
        raise InputError(f"cannot write {shown_path(address)}: a web address is only read. Give a file or a bucket.")
    place = bucket_path(address)
    if not place.key or address.endswith("/"):
        raise InputError(f"cannot write {shown_path(address)}: it names no object. Add the name of a file.")
    from .buckets import check_bucket
    from .services import client_for

    with failures_named(address, "write"):
        client_for(place)
        check_bucket(place)


@contextmanager
def uploading(address: str) -> Iterator[BinaryIO]:
    """A temporary file, which becomes the object when the block ends without an error."""
    from .buckets import upload

    place = bucket_path(address)
    with tempfile.TemporaryDirectory(prefix="thi-upload-", ignore_cleanup_errors=True) as folder:
        path = os.path.join(folder, "content")
        try:
            with open(path, "wb") as file:
                yield file
        except OSError as error:
            raise WriteError(error.errno, error.strerror or str(error), folder) from None
        try:
            upload(path, place)
        except (PassingError, RefusedRequestError) as failure:
            raise WriteError(errno.EIO, str(failure).rstrip("."), shown_path(address)) from None
