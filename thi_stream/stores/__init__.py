"""Files in object stores and on web servers. Importing it loads neither pyarrow nor an HTTP client."""

from .access import check_writable, open_address, uploading
from .addresses import Location, is_address, is_in_bucket, shown_path, with_addresses_shown
from .remote_file import RemoteFile

__all__ = [
    "Location",
    "RemoteFile",
    "check_writable",
    "is_address",
    "is_in_bucket",
    "open_address",
    "shown_path",
    "uploading",
    "with_addresses_shown",
]
