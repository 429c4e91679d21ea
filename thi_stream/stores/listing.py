"""A bucket's keys as folders and files, so that the rules for a folder hold for a prefix too."""

import glob
from collections.abc import Iterator
from fnmatch import fnmatchcase

from .addresses import bucket_path
from .buckets import check_bucket, is_object, list_below
from .retrying import RefusedRequestError


class BucketTree:
    """The folders of a bucket, by their addresses, which have no slash at the end. Each is listed once."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[str, bool]] = {}
        self._listed_to_the_bottom: set[str] = set()

    def is_file(self, address: str) -> bool:
        try:
            return not address.endswith("/") and is_object(bucket_path(address))
        except RefusedRequestError:
            # S3 refuses to say that a key is missing if the user may list only some prefixes.
            if glob.escape(address) != address or self.entries(address):
                return False
            raise

    def check_bucket(self, address: str) -> None:
        check_bucket(bucket_path(address))

    def entries(self, folder: str, deep: bool = True) -> dict[str, bool]:
        """The names in a folder, and whether each is a folder. With `deep`, the same requests list all below it."""
        if deep and folder not in self._listed_to_the_bottom:
            self._list_all(folder)
        elif folder not in self._entries:
            self._entries[folder] = list_below(bucket_path(folder), recursive=False)
        return self._entries[folder]

    def matches(self, pattern: str) -> list[tuple[str, bool]]:
        """The addresses that a glob matches by the rules of Python's `glob`, and whether each is a folder."""
        place = bucket_path(pattern)
        parts = place.key.split("/")
        fixed = next(i for i, part in enumerate(parts) if glob.escape(part) != part)
        found = self._matches("/".join([f"{place.scheme}://{place.bucket}", *parts[:fixed]]), parts[fixed:])
        return sorted({(match, is_folder) for match, is_folder in found if is_folder or not pattern.endswith("/")})

    def _matches(self, folder: str, parts: list[str]) -> Iterator[tuple[str, bool]]:
        if not parts:
            yield folder, True
            return
        part, rest = parts[0], parts[1:]
        entries = self.entries(folder, deep=part == "**")
        if part == "**" and entries:
            yield from self._matches(folder, rest)
        for name, is_folder in entries.items():
            if not fnmatchcase(name, part) or (name.startswith(".") and not part.startswith(".")):
                continue
            if is_folder:
                yield from self._matches(f"{folder}/{name}", parts if part == "**" else rest)
            elif not rest:
                yield f"{folder}/{name}", False

    def _list_all(self, top: str) -> None:
        found: dict[str, dict[str, bool]] = {top: {}}
        for key, is_folder in list_below(bucket_path(top), recursive=True).items():
            folder = top
            steps = key.split("/")
            file = None if is_folder else steps.pop()
            for step in steps:
                found[folder][step] = True
                folder = f"{folder}/{step}"
                found.setdefault(folder, {})
            if file:
                found[folder].setdefault(file, False)
        self._entries |= found
        self._listed_to_the_bottom |= found.keys()
