"""The three object stores: how each one's client is set up from its usual variables, and what its failures mean."""

import os
import re
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import pyarrow.fs

from ..errors import visible
from .addresses import BucketPath, with_addresses_shown
from .retrying import PassingError, RefusedRequestError

CONNECT_SECONDS = 10
SILENT_SECONDS = 60
GOOGLE_RETRY_SECONDS = 5
"""Google's client would otherwise try for a quarter of an hour."""
LONGEST_CAUSE = 300

# pyarrow raises a plain OSError for nearly everything, so only the services' codes in its text tell failures apart.
_BAD_CREDENTIALS = re.compile(
    r"INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH|InvalidAccessKeyId|ExpiredToken|InvalidToken|UNAUTHENTICATED"
    r"|AuthenticationFailed|NoAuthenticationInformation|Failed to get token|Could not create a OAuth2|\b401 [A-Z]"
)
_DENIED = re.compile(r"ACCESS_DENIED|PERMISSION_DENIED|Authorization\w*(Failure|Mismatch)|HTTP status 403|\b403 [A-Z]")
_NO_BUCKET = re.compile(r"NO_SUCH_BUCKET|ContainerNotFound")
_MAY_PASS = re.compile(
    r"NETWORK_CONNECTION|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE|INTERNAL_FAILURE|REQUEST_TIMEOUT|InternalError"
    r"|HTTP status (408|429|50[0234])|\b(408|429|50[0234]) [A-Z]|UNAVAILABLE|RESOURCE_EXHAUSTED|DEADLINE_EXCEEDED"
    r"|Retry policy exhausted|Fail to get a new connection|Connection (was )?closed|Error while (read|send|poll)"
)
_SECRET_VARIABLE = re.compile(r"(AWS|AZURE)_\w*(KEY|KEY_ID|SECRET|TOKEN|PASSWORD|CONNECTION_STRING)")


class Service(NamedTuple):
    """An object store. `credentials` says where they come from, and the rights are named as the service names them."""

    connect: Callable[[str], Any]
    bucket_word: str
    credentials: str
    rights_to_read: str
    rights_to_write: str


def _variable(*names: str) -> str | None:
    """The first of these variables that is set."""
    return next(filter(None, map(os.environ.get, names)), None)


def _connect_to_s3(bucket: str) -> Any:
    endpoint = _variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
    region = _variable("AWS_REGION", "AWS_DEFAULT_REGION")
    return pyarrow.fs.S3FileSystem(
        endpoint_override=endpoint and endpoint.rstrip("/"),
        region=region if endpoint else _region_of(bucket, region),
        connect_timeout=CONNECT_SECONDS,
        request_timeout=SILENT_SECONDS,
        retry_strategy=pyarrow.fs.AwsStandardS3RetryStrategy(max_attempts=1),  # `with_retries` tries again
    )


def _region_of(bucket: str, configured: str | None) -> str | None:
    """The bucket's own region, since pyarrow follows no redirect to it. Where AWS does not tell, the user's holds."""
    try:
        return str(pyarrow.fs.resolve_s3_region(bucket))
    except OSError:
        return configured


def _connect_to_google(_: str) -> Any:
    settings: dict[str, Any] = {"retry_time_limit": timedelta(seconds=GOOGLE_RETRY_SECONDS)}
    if emulator := _variable("STORAGE_EMULATOR_HOST"):
        scheme, _, host = emulator.rstrip("/").rpartition("://")
        settings |= {"endpoint_override": host, "scheme": scheme or "http", "anonymous": True}
    return pyarrow.fs.GcsFileSystem(**settings)


def _connection_string() -> dict[str, str]:
    pairs = (pair.partition("=") for pair in os.environ.get("AZURE_STORAGE_CONNECTION_STRING", "").split(";"))
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


def _connect_to_azure(_: str) -> Any:
    given = _connection_string()
    endpoint = urlsplit(given.get("blobendpoint", ""))
    account = given.get("accountname") or _variable("AZURE_STORAGE_ACCOUNT", "AZURE_STORAGE_ACCOUNT_NAME")
    account = account or endpoint.path.strip("/") or endpoint.netloc.partition(".")[0]
    if not account:
        raise RefusedRequestError(
            "no storage account is named. Set AZURE_STORAGE_ACCOUNT or AZURE_STORAGE_CONNECTION_STRING."
        )
    settings: dict[str, str] = {}
    if endpoint.netloc:
        # pyarrow puts the account before an authority that starts with a dot, and else in the path.
        authority = endpoint.netloc if endpoint.path.strip("/") else endpoint.netloc.removeprefix(account)
        settings["blob_storage_authority"] = authority
        settings["dfs_storage_authority"] = authority.replace(".blob.", ".dfs.")
        settings["blob_storage_scheme"] = settings["dfs_storage_scheme"] = endpoint.scheme
    elif suffix := given.get("endpointsuffix"):
        settings["blob_storage_authority"] = f".blob.{suffix}"
        settings["dfs_storage_authority"] = f".dfs.{suffix}"
    if key := given.get("accountkey") or _variable("AZURE_STORAGE_KEY", "AZURE_STORAGE_ACCOUNT_KEY"):
        settings["account_key"] = key
    elif token := given.get("sharedaccesssignature") or _variable("AZURE_STORAGE_SAS_TOKEN"):
        if int(pyarrow.__version__.partition(".")[0]) < 20:
            raise RefusedRequestError("a SAS token needs pyarrow 20 or later. Upgrade it, or set AZURE_STORAGE_KEY.")
        settings["sas_token"] = "?" + token.removeprefix("?")
    return pyarrow.fs.AzureFileSystem(account, **settings)


SERVICES = {
    "s3": Service(
        _connect_to_s3,
        "bucket",
        "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
        "s3:GetObject and s3:ListBucket",
        "s3:PutObject",
    ),
    "gs": Service(
        _connect_to_google,
        "bucket",
        "GOOGLE_APPLICATION_CREDENTIALS",
        "the role Storage Object Viewer",
        "the role Storage Object User",
    ),
    "az": Service(
        _connect_to_azure,
        "container",
        "AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_STORAGE_CONNECTION_STRING",
        "the role Storage Blob Data Reader",
        "the role Storage Blob Data Contributor",
    ),
}


def client_for(place: BucketPath) -> Any:
    """A bucket's file system. Its files share one, and so its connections, until the variables change."""
    prefixes = ("AWS_", "AZURE_", "GOOGLE_", "STORAGE_EMULATOR_HOST")
    variables = frozenset(item for item in os.environ.items() if item[0].startswith(prefixes))
    return _client(place.scheme, place.bucket, variables, os.getpid())


@lru_cache(maxsize=8)
def _client(scheme: str, bucket: str, variables: object, process: int) -> Any:
    try:
        return SERVICES[scheme].connect(bucket)
    except ImportError:
        raise RefusedRequestError(f"this build of pyarrow lacks {scheme}://. Install pyarrow from PyPI.") from None


def missing_bucket(place: BucketPath) -> RefusedRequestError:
    word = SERVICES[place.scheme].bucket_word
    return RefusedRequestError(f'there is no {word} "{place.bucket}". Check its name, the account and the endpoint.')


def failure_of(error: Exception, place: BucketPath, writing: bool) -> PassingError | RefusedRequestError:
    """What an error of pyarrow's means to the user."""
    service = SERVICES[place.scheme]
    text = str(error)
    codes = text.replace(place.key, "") if len(place.key) > 3 else text  # a key may look like a code
    if _NO_BUCKET.search(codes):
        return missing_bucket(place)
    if isinstance(error, FileNotFoundError):
        return RefusedRequestError("there is no such object. Check the address.")
    if _BAD_CREDENTIALS.search(codes):
        return RefusedRequestError(f"the credentials are missing, wrong or expired. Set {service.credentials}.")
    if _DENIED.search(codes) or isinstance(error, PermissionError):
        rights = service.rights_to_write if writing else service.rights_to_read
        return RefusedRequestError(
            f"access is denied. Check that there are credentials, as in {service.credentials}, "
            f"and that they have {rights}."
        )
    if _MAY_PASS.search(codes):
        return PassingError(f"the service failed ({_without_secrets(text)})")
    return RefusedRequestError(f"{_without_secrets(text)}. Check the address and the service's variables.")


def _without_secrets(text: str) -> str:
    """A client's own words, which may quote a request or a server's echo of it."""
    given = _connection_string()
    secrets = [value for name, value in os.environ.items() if _SECRET_VARIABLE.fullmatch(name)]
    for secret in filter(None, [*secrets, given.get("accountkey"), given.get("sharedaccesssignature")]):
        text = text.replace(secret, "...")
    text = with_addresses_shown(text)
    text = re.sub(r"(?i)\b(sig|signature|credential|token)=\S+", r"\1=...", text)
    return visible(" ".join(text.split())[:LONGEST_CAUSE]).rstrip(".")
