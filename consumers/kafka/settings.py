"""The file of Kafka client settings. Its values may be secret, so no message shows one."""

import json
import os
import re
from pathlib import Path
from typing import Any

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer

from thi_stream.errors import InputError, quoted

_OURS = {
    *("bootstrap_servers", "group_id", "enable_auto_commit", "auto_offset_reset", "isolation_level", "acks"),
    *("transactional_id", "enable_idempotence", "allow_auto_create_topics", "partitioner", "kafka_client", "selector"),
    *("key_serializer", "value_serializer", "key_deserializer", "value_deserializer"),
}
"""Settings on which the guarantees rest, or which must be code."""


def read_settings(path: Path) -> dict[str, Any]:
    """`name = value` lines or a JSON object, with kafka-python's names."""
    place = f"`kafka_config` {quoted(path, 400)}"
    try:
        text = path.read_text(encoding="utf-8-sig")
        given = json.loads(text) if text.lstrip().startswith("{") else _assignments(text, place)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not valid JSON or UTF-8"
        raise InputError(f"cannot read {place}: {cause}. Give a file of name = value lines.") from None
    known = KafkaAdminClient.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
    settings = {}
    for written, value in given.items():
        name = re.sub(r"[.-]", "_", written)
        if name in _OURS or name not in known:
            why = "is set by thi-stream itself. Remove it" if name in _OURS else "is unknown. Use kafka-python's names"
            raise InputError(f"{place}: the setting {quoted(written)} {why}.")
        if isinstance(value, str) and isinstance(known[name], int | float):
            if not re.fullmatch("true|false" if isinstance(known[name], bool) else r"\d+", value.lower()):
                raise InputError(
                    f"{place}: give {name} {'true or false' if isinstance(known[name], bool) else 'a number'}."
                )
            value = json.loads(value.lower().lstrip("0") or "0")
        settings[name] = value
    _check_credentials(settings, place)
    return settings


def _check_credentials(settings: dict[str, Any], place: str) -> None:
    """The client would take these faults for a broker that does not answer."""
    for name in ("ssl_cafile", "ssl_certfile", "ssl_keyfile", "ssl_crlfile"):
        if settings.get(name) and not os.access(str(settings[name]), os.R_OK):
            raise InputError(f"{place}: the file that {name} names cannot be read. Check its path.")
    mechanism = str(settings.get("sasl_mechanism"))
    if str(settings.get("security_protocol")).startswith("SASL") and mechanism.startswith(("PLAIN", "SCRAM")):
        for name in ("sasl_plain_username", "sasl_plain_password"):
            if settings.get(name) is None:
                raise InputError(f"{place}: its sasl_mechanism needs {name}. Add that.")


def _assignments(text: str, place: str) -> dict[str, Any]:
    given = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith(("#", ";", "!")):
            if not (match := re.fullmatch(r"""([a-z][a-z0-9_.-]*)\s*[=:]\s*(?:"(.*)"|'(.*)'|(.*))""", line)):
                raise InputError(f"{place}, line {number}: expected name = value.")
            given[match[1]] = match[2] or match[3] or match[4] or ""
    return given
