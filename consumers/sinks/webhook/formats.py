"""The bodies that a webhook can get. Each is made from a record's JSON when it is sent."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from msgspec import Raw, json

from thi_stream.checkpoint import PseudocoreRecord, Record
from thi_stream.errors import InputError, counted, quoted

from ...run.outbox import encode, graph_key, record_in
from .sentences import as_text, count_of_rises, headline, moves_of, rise_of, watched_k

BRIEF_LABELS = 20
BRIEF_LIST_BYTES = 2000
"""A list of the brief form ends at whichever of these two limits comes first."""
DESCRIBED_PSEUDOCORES = 10
"""A chat message describes this many. Slack takes 50 blocks of 3,000 characters, and Teams takes 28 KB."""
DESCRIBED_ALERTS = 10
DIGEST_CHARACTERS = 8

_fields_in = json.Decoder(dict[str, Raw]).decode


class WebhookFormat(NamedTuple):
    """Two ways from a record to a body: the usual one, and a smaller one for when that is refused."""

    whole: Callable[[bytes], bytes]
    brief: Callable[[bytes], bytes]


def record_body(line: bytes) -> bytes:
    return line


def brief_body(line: bytes) -> bytes:
    """The record without `changes`, and with its lists cut. All other fields stay as they are, known or not."""
    fields: dict[str, Any] = _fields_in(line)
    del fields["changes"]
    fields["pseudocores"] = [_brief_pseudocore(core) for core in json.decode(fields["pseudocores"])]
    if "alerts" in fields:
        alerts = json.decode(fields["alerts"])
        fields["alerts"] = _cut(alerts)
        fields["alerts_count"] = len(alerts)
    fields["brief"] = True
    return encode(fields)


def _brief_pseudocore(core: dict[str, Any]) -> dict[str, Any]:
    brief = dict(core)
    for move in ("entered", "left"):
        brief[move] = _cut(core[move])
        brief[f"{move}_count"] = len(core[move])
    return brief


def _cut(entries: list[Any]) -> list[Any]:
    kept = entries[:BRIEF_LABELS]
    while len(encode(kept)) > BRIEF_LIST_BYTES:
        kept.pop()
    return kept


def slack_body(line: bytes, with_names: bool = True) -> bytes:
    """A message of plain-text blocks. Slack reads the notification's `text` as markup, so that holds no label."""
    record = record_in(line)
    blocks = [
        {"type": "section", "text": {"type": "plain_text", "text": _escaped_for_slack(paragraph), "emoji": False}}
        for paragraph in _paragraphs(record, with_names)
    ]
    return encode({"text": _notification(record), "blocks": blocks})


def _notification(record: Record) -> str:
    news = []
    if record.alerts:
        news.append(f"{counted(len(record.alerts), 'alert')} raised")
    if changed := _changed(record):
        news.append(f"{counted(len(changed), 'watched pseudocore')} changed")
    return f"{' and '.join(news)} at checkpoint {record.sequence}."


def _escaped_for_slack(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def teams_body(line: bytes, with_names: bool = True) -> bytes:
    """A message with an Adaptive Card. Unlike a TextBlock, a TextRun is not read as Markdown."""
    blocks = [
        {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": paragraph}]}
        for paragraph in _paragraphs(record_in(line), with_names)
    ]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": blocks,
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return encode({"type": "message", "attachments": [attachment]})


def alertmanager_body(line: bytes, with_names: bool = True) -> bytes:
    """One alert for each pseudocore that changed, and one for each of the record's own alerts.

    Alertmanager tells alerts apart by their labels. With `sequence` among them, a repeat merges with its original,
    and the next change does not overwrite this one. An alert has no times, since the record's may be long past.
    """
    record = record_in(line)
    labels = {"sequence": str(record.sequence)}
    if record.graph is not None:
        labels["graph"] = _distinct_label(record.graph)
    alerts = [
        {
            "labels": {"alertname": "ThiPseudocoreChanged", **labels, "order": str(core.order), "k": watched_k(core)},
            "annotations": {"summary": moves_of(core, with_names), "description": headline(record)},
        }
        for core in _changed(record)
    ]
    alerts += [
        {
            "labels": {"alertname": "ThiNodeRose", **labels, **own_labels},
            "annotations": {"summary": summary, "description": headline(record)},
        }
        for own_labels, summary in _rises(record, with_names)
    ]
    return encode(alerts)


def _rises(record: Record, with_names: bool) -> list[tuple[dict[str, str], str]]:
    """The labels and the summary of each of Alertmanager's alerts for a record's own. With no names, there is one."""
    if record.alerts and not with_names:
        return [({}, count_of_rises(record.alerts))]
    return [
        ({"order": str(alert.order), "node": _distinct_label(alert.node)}, rise_of(alert)) for alert in record.alerts
    ]


def _distinct_label(name: str) -> str:
    """The name of a graph or a node as the label of an alert.

    A name that had to be changed gets a digest, so that two names never share an alert.
    """
    shown = as_text(name)
    return name if shown == name else f"{shown} {graph_key(name)[:DIGEST_CHARACTERS]}"


def _changed(record: Record) -> list[PseudocoreRecord]:
    return [core for core in record.pseudocores if core.entered or core.left]


def _paragraphs(record: Record, with_names: bool) -> list[str]:
    changed = _changed(record)
    paragraphs = [headline(record)]
    if with_names:
        paragraphs += map(rise_of, record.alerts[:DESCRIBED_ALERTS])
        if unnamed := record.alerts[DESCRIBED_ALERTS:]:
            paragraphs.append(f"The record has {counted(len(unnamed), 'other alert')} too.")
    elif record.alerts:
        paragraphs.append(count_of_rises(record.alerts))
    paragraphs += [moves_of(core, with_names) for core in changed[:DESCRIBED_PSEUDOCORES]]
    if others := changed[DESCRIBED_PSEUDOCORES:]:
        paragraphs.append(f"{counted(len(others), 'other pseudocore')} changed too.")
    return paragraphs


WEBHOOK_FORMATS = {
    "record": WebhookFormat(record_body, brief_body),
    "brief": WebhookFormat(brief_body, brief_body),
    "slack": WebhookFormat(slack_body, partial(slack_body, with_names=False)),
    "teams": WebhookFormat(teams_body, partial(teams_body, with_names=False)),
    "alertmanager": WebhookFormat(alertmanager_body, partial(alertmanager_body, with_names=False)),
}


def format_named(name: str) -> WebhookFormat:
    if name not in WEBHOOK_FORMATS:
        raise InputError(f"`webhook_format` is {quoted(name)}. Choose one of: {', '.join(WEBHOOK_FORMATS)}.")
    return WEBHOOK_FORMATS[name]
