"""Addresses such as s3://bucket/key, and the one form in which they are shown."""

import os
import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from ..errors import InputError, visible

_IN_BUCKET = re.compile(r"(?i)(s3|gs|az)://")
_ON_THE_WEB = re.compile(r"(?i)https?://")
_SCHEME = re.compile(r"(?i)(https?|s3|gs|az):/+|[a-z][a-z0-9+.-]+://")
"""It takes in an address of which `Path` has dropped a slash, and one of a kind that we do not read."""
_LOGIN = re.compile(r"(?s)[^/?#@\[]*:(?![0-9]+[/?#]).*@|[^/?#]*@")
"""A user and a password, which may hold any character. A colon before digits alone starts a port."""
_QUERY_IN_BUCKET = re.compile(r"\?[\w-]+=")
"""Any other question mark there belongs to a glob."""


def is_address(path: object) -> bool:
    """Whether this is a path that names something in an object store or on a web server."""
    if not isinstance(path, str | os.PathLike):
        return False
    text = os.fsdecode(path)
    return bool(_IN_BUCKET.match(text) or _ON_THE_WEB.match(text))


def is_in_bucket(path: str) -> bool:
    return bool(_IN_BUCKET.match(path))


def shown_path(path: str | os.PathLike[str]) -> str:
    """A path for a message or a file of ours. An address loses its login and its query, which may be secrets.

    >>> shown_path("https://ana:pass/word@example.org/log.csv?signature=abc")
    'https://example.org/log.csv'
    >>> shown_path("s3://logs/day=2024-03-0?/*.csv")
    's3://logs/day=2024-03-0?/*.csv'
    """
    text = os.fsdecode(path)
    scheme = _SCHEME.match(text)
    if scheme is None:
        return visible(text)
    rest = text[scheme.end() :]
    if login := _LOGIN.match(rest):
        rest = rest[login.end() :]
    query = _QUERY_IN_BUCKET if is_in_bucket(text) else re.compile("[?#]")
    return visible(scheme[0] + query.split(rest)[0])


def with_addresses_shown(text: str) -> str:
    """Somebody else's message, with each address in it in its shown form."""
    return re.sub(r"(?i)\b(https?|s3|gs|az)://\S+", lambda address: shown_path(address[0]), text)


@dataclass(frozen=True, repr=False)
class Location:
    """A path or an address, as it was typed. `Path` would drop a slash of an address.

    As text it is the shown form. Only `os.fspath` gives all of it.
    """

    typed: str

    def __fspath__(self) -> str:
        return self.typed

    def __repr__(self) -> str:
        return shown_path(self.typed)

    @property
    def suffix(self) -> str:
        return PurePath(shown_path(self.typed)).suffix


class BucketPath(NamedTuple):
    """The parts of an address in an object store. The key has no slash at its end."""

    scheme: str
    bucket: str
    key: str

    @property
    def path(self) -> str:
        """As pyarrow's file systems take it."""
        return f"{self.bucket}/{self.key}" if self.key else self.bucket


def bucket_path(address: str) -> BucketPath:
    scheme, _, rest = address.partition("://")
    if _LOGIN.match(rest) or _QUERY_IN_BUCKET.search(rest):
        raise InputError(
            f"{shown_path(address)} was given with a login or a query. Leave that out, and put credentials and "
            "endpoints in the service's environment variables. A signed address works as https://."
        )
    bucket, _, key = rest.rstrip("/").partition("/")
    has_odd_part = bool(key) and not {"", ".", ".."}.isdisjoint(key.split("/"))
    if not re.fullmatch(r"[\w.$-]+", bucket, re.ASCII) or has_odd_part or re.search("[\0\ud800-\udfff]", key):
        raise InputError(f"{shown_path(address)} is not an address. Write it as {scheme}://BUCKET/FOLDER/FILE.")
    return BucketPath(scheme.lower(), bucket, key)
