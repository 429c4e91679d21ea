"""Schemas from a registry that has Confluent's API. While it is away, the caller waits."""

import json
import ssl
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.parse import quote

from thi_stream.errors import Error, InputError, quoted

from ...web import address_of, basic_login, opener, why_unreachable
from ..retry import Retries
from ..settings import Settings

ANSWER_SECONDS = 10.0
MOST_REFERENCES = 1000
_NO_SUCH_SCHEMA = (40401, 40402, 40403)
"""The API's error codes for a subject, a version and a schema. A plain 404 says that the path is wrong."""
_PASSING = (408, 429, 500, 502, 503, 504)


class Schema(NamedTuple):
    """`kind` is AVRO, PROTOBUF or JSON. `references` holds by name the text of all that it needs, the deepest first."""

    kind: str
    text: str
    references: dict[str, str]


class Registry:
    def __init__(self, url: str, settings: Settings) -> None:
        self._address = address_of(url, "`schema_registry`")
        self.name = f"the schema registry at {self._address.host}"
        self._headers = basic_login(settings.registry_login) if settings.registry_login else {}
        if settings.registry_token:
            self._headers = {"Authorization": f"Bearer {settings.registry_token}"}
        self._headers |= self._address.headers | {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        self._opener = opener(settings.registry_tls)

    def schema(self, number: int, retries: Retries) -> Schema:
        """Raises `InputError` if the registry does not know it, and `Error` if it cannot be used at all."""
        if (found := self._get(f"schemas/ids/{number}", retries)) is None:
            raise InputError(f"{self.name} does not know the schema {number}.")
        references: dict[str, str] = {}
        self._add_references(found, references, set(), retries)
        return Schema(found.get("schemaType") or kind_of(found["schema"]), found["schema"], references)

    def _add_references(self, schema: dict[str, Any], found: dict[str, str], seen: set[str], retries: Retries) -> None:
        for reference in schema.get("references") or []:
            name = reference["name"]
            if name not in seen and len(seen) < MOST_REFERENCES:
                seen.add(name)
                path = f"subjects/{quote(reference['subject'], safe='')}/versions/{int(reference['version'])}"
                inner = self._get(f"{path}?deleted=true", retries)
                if inner is None:  # all records of the schema would be rejected, and the fault is not theirs
                    raise Error(
                        f"{self.name} does not know the schema {quoted(name)}, to which another refers. "
                        "Register it again, and then start again."
                    )
                self._add_references(inner, found, seen, retries)
                found[name] = inner["schema"]

    def _get(self, path: str, retries: Retries) -> dict[str, Any] | None:
        """None if the registry says that it has no such schema."""
        request = urllib.request.Request(f"{self._address.url.rstrip('/')}/{path}", headers=self._headers)
        while True:
            try:
                with self._opener.open(request, timeout=ANSWER_SECONDS) as response:
                    content = response.read()
                retries.answered()
                return self._parsed(content)
            except urllib.error.HTTPError as error:
                with error:
                    if error.code not in _PASSING:
                        retries.answered()
                        if error.code == 404 and _error_code(error.read(10_000)) in _NO_SUCH_SCHEMA:
                            return None
                        raise self._refusal(error.code) from None
                retries.back_off(f"it answered with status {error.code}")
            except (OSError, HTTPException) as error:
                cause = error if isinstance(error, ssl.SSLError) else getattr(error, "reason", None)
                if isinstance(cause, ssl.SSLError) and not isinstance(cause, ssl.SSLEOFError):
                    raise Error(
                        f"TLS with {self.name} failed: {why_unreachable(cause)}. Check the address, and "
                        "schema.registry.ssl.ca.location and the client certificate in `kafka_config`."
                    ) from None
                retries.back_off(why_unreachable(error))

    def _parsed(self, content: bytes) -> dict[str, Any]:
        try:
            found: dict[str, Any] = json.loads(content)
            found["schema"].strip()
        except (ValueError, LookupError, TypeError, AttributeError):
            raise self._refusal(200) from None
        return found

    def _refusal(self, status: int) -> Error:
        if status in (401, 403):
            return Error(
                f"{self.name} refused the login, with status {status}. "
                "Set basic.auth.user.info to USER:PASSWORD in `kafka_config`."
            )
        return Error(
            f"{self.name} does not answer as Confluent's API does (status {status}). Check the path in "
            "`schema_registry`: Apicurio has that API under /apis/ccompat/v6 or v7."
        )


def _error_code(content: bytes) -> object:
    try:
        return json.loads(content)["error_code"]
    except (ValueError, LookupError, TypeError):
        return None


def kind_of(text: str) -> str:
    """Not every registry says. Avro and JSON Schema are both JSON, but only Avro has records."""
    try:
        schema = json.loads(text)
    except ValueError:
        return "PROTOBUF"
    is_json_schema = isinstance(schema, dict) and bool({"$schema", "properties", "$ref"} & set(schema))
    return "JSON" if is_json_schema or (isinstance(schema, dict) and schema.get("type") == "object") else "AVRO"
