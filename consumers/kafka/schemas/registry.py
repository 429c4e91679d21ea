"""Schemas from a registry that has Confluent's API. While it is away, the caller waits.

Confluent's own client, in confluent-kafka, does not fit. It comes only with librdkafka, a second Kafka client, and
needs httpx, authlib and more, all for three kinds of GET. It gives up after a few tries, in sleeps that no request to
stop can end, so the waiting would still be ours. So would the errors that tell a wrong path from an unknown schema,
and the walk over references. The tests write their records with its serializers instead.
"""

import json
import re
import ssl
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.parse import quote
from uuid import UUID

from thi_stream.errors import Error, InputError, quoted
from thi_stream.web import address_of, basic_login, opener, why_unreachable

from ..retry import Retries
from ..settings import Settings

ANSWER_SECONDS = 10.0
MOST_REFERENCES = 1000
_NO_SUCH_SCHEMA = (40401, 40402, 40403)
"""The API's error codes for a subject, a version and a schema. A plain 404 says that the path is wrong."""
_PASSING = (408, 429, 500, 502, 503, 504)
_CONTEXT = re.compile(r":\.[^:]*:")
"""A subject outside the default context starts with the name of its own, as in ":.staging:edges-value"."""
_MOST_ERROR_BYTES = 10_000


class _NoSuchPathError(Error):
    """The registry has answered with a plain 404."""


class Schema(NamedTuple):
    """A schema from the registry.

    `kind` is AVRO, PROTOBUF or JSON. `references` holds by name the text of all that it needs, the deepest first.
    """

    kind: str
    text: str
    references: dict[str, str]


class Registry:
    """A client of one schema registry."""

    def __init__(self, url: str, settings: Settings) -> None:
        self._address = address_of(url, "`schema_registry`")
        self.name = f"the schema registry at {self._address.host}"
        self._headers = basic_login(settings.registry_login) if settings.registry_login else {}
        if settings.registry_token:
            self._headers = {"Authorization": f"Bearer {settings.registry_token}"}
        self._headers |= self._address.headers | {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        self._opener = opener(settings.registry_tls)

    def schema(self, schema_id: int | UUID, subject: str, retries: Retries) -> Schema:
        """The schema that has this number or GUID in a record of this subject.

        Raises `InputError` if the registry does not know it, and `Error` if it cannot be used at all.
        """
        if isinstance(schema_id, UUID):
            found = self._by_guid(schema_id, retries)
        else:
            found = self._by_number(schema_id, subject, retries)
        if found is None:
            raise InputError(f"{self.name} does not know the schema {schema_id}.")
        references: dict[str, str] = {}
        self._add_references(found, references, set(), retries)
        return Schema(found.get("schemaType") or kind_of(found["schema"]), found["schema"], references)

    def _by_number(self, number: int, subject: str, retries: Retries) -> dict[str, Any] | None:
        """The schema that has this number, or None.

        Each context counts its schemas by itself, and the subject tells the registry which context is meant. Subjects
        may be named after records instead of topics. Confluent's registry then falls back on the default context by
        itself, but others look only under the subject, so they are asked again without it.
        """
        path = f"schemas/ids/{number}"
        return self._get(f"{path}?subject={quote(subject, safe='')}", retries) or self._get(path, retries)

    def _by_guid(self, guid: UUID, retries: Retries) -> dict[str, Any] | None:
        """The schema that has this GUID, or None.

        A GUID holds in all contexts. Junk may look like one, and must not stop a run on a registry that has none.
        """
        try:
            return self._get(f"schemas/guids/{guid}", retries)
        except _NoSuchPathError:
            self._get("schemas/ids/0", retries)  # this raises in turn if the address itself is wrong
            return None

    def _add_references(self, schema: dict[str, Any], found: dict[str, str], seen: set[str], retries: Retries) -> None:
        for reference in schema.get("references") or []:
            name = reference["name"]
            if name not in seen and len(seen) < MOST_REFERENCES:
                seen.add(name)
                subject = _in_context_of(schema.get("subject") or "", reference["subject"])
                path = f"subjects/{quote(subject, safe='')}/versions/{int(reference['version'])}"
                inner = self._get(f"{path}?deleted=true", retries)
                if inner is None:  # all records of the schema would be rejected, and the fault is not theirs
                    raise Error(
                        f"{self.name} does not know the schema {quoted(name)}, to which another refers. "
                        "Register it again, and then start again."
                    )
                self._add_references(inner | {"subject": subject}, found, seen, retries)
                found[name] = inner["schema"]

    def _get(self, path: str, retries: Retries) -> dict[str, Any] | None:
        """The registry's answer for a path, or None if it says that it has no such schema."""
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
                        if error.code == 404 and _error_code(error.read(_MOST_ERROR_BYTES)) in _NO_SUCH_SCHEMA:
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
        kind = _NoSuchPathError if status == 404 else Error
        return kind(
            f"{self.name} does not answer as Confluent's API does (status {status}). Check the path in "
            "`schema_registry`: Apicurio has that API under /apis/ccompat/v6 or v7."
        )


def _in_context_of(referrer: str, subject: str) -> str:
    """The subject that a reference names. Unless it names a context too, it is in that of the subject that refers."""
    context = _CONTEXT.match(referrer)
    return context[0] + subject if context and not _CONTEXT.match(subject) else subject


def _error_code(content: bytes) -> object:
    try:
        return json.loads(content)["error_code"]
    except (ValueError, LookupError, TypeError):
        return None


def kind_of(text: str) -> str:
    """Whether a schema is AVRO, PROTOBUF or JSON, which not every registry says.

    Avro and JSON Schema are both JSON, but only Avro has records.
    """
    try:
        schema = json.loads(text)
    except ValueError:
        return "PROTOBUF"
    is_json_schema = isinstance(schema, dict) and bool({"$schema", "properties", "$ref"} & set(schema))
    return "JSON" if is_json_schema or (isinstance(schema, dict) and schema.get("type") == "object") else "AVRO"
