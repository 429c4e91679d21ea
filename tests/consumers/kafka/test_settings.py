"""Settings files, without a broker."""

import logging
import re

import pytest

from thi_stream.consumers.kafka.settings import read_settings
from thi_stream.errors import InputError

CLOUD_CONSOLE = """
# Required connection configs
bootstrap.servers=broker.example.invalid:9092
security.protocol=SASL_SSL
sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required username='KEY' password='a=b;c d';
sasl.mechanism=PLAIN
client.dns.lookup=use_all_dns_ips
session.timeout.ms=45000
acks=all
schema.registry.url=https://registry.example.invalid
basic.auth.credentials.source=USER_INFO
basic.auth.user.info=who:what
"""


def settings_of(tmp_path, text):
    (tmp_path / "client").write_text(text)
    return read_settings(tmp_path / "client")


def test_a_known_setting_that_does_not_apply_gets_a_note(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("thi"), "propagate", True)
    with caplog.at_level(logging.INFO, "thi"):
        settings = settings_of(tmp_path, CLOUD_CONSOLE)
    assert (settings.client["sasl_plain_password"], settings.client["session_timeout_ms"]) == ("a=b;c d", 45_000)
    assert settings.registry_login == "who:what"
    assert re.search(r"not used: bootstrap\.servers, .*acks, schema\.registry\.url", caplog.text)
    assert settings.without_secrets("it said a=b;c d") == "it said ***"


@pytest.mark.parametrize(
    ("written", "meant"), [("TLS", "SSL"), ("ssl", "SSL"), ("sasl_ssl", "SASL_SSL"), ("SASL-SSL", "SASL_SSL")]
)
def test_any_spelling_of_tls_means_tls(tmp_path, written, meant):
    login = "sasl.mechanism=PLAIN\nsasl.username=a\nsasl.password=b\n"
    client = settings_of(tmp_path, f"{login}security_protocol = {written}").client
    assert (client["security_protocol"], client["ssl_context"].check_hostname) == (meant, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("security.protocol=secure", "security.protocol must be SSL"),
        ("sasl.username=a\nsasl.password=hunter2", "would connect in plain text"),
        ("securty.protocol=SSL", "Did you mean security.protocol"),
        ("security.protocol=SASL_SSL\nsasl.password=${NOT_SET_ANYWHERE}", "environment variable NOT_SET_ANYWHERE"),
        ("a.b=c\nhunter2", "line 2: expected name = value"),
        ("security.protocol=SASL_SSL\nsasl.jaas.config=hunter2", "write sasl.jaas.config as"),
        ("bearer.auth.token=hunter2\x01", "bearer.auth.token holds a character that no token has"),
        ("session.timeout.ms=hunter2", "give session.timeout.ms a number"),
    ],
)
def test_a_file_that_cannot_be_followed_is_refused_without_showing_a_value(tmp_path, text, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        settings_of(tmp_path, text)
    assert "hunter2" not in str(raised.value)


def test_secrets_from_the_environment_may_be_a_whole_login_or_end_in_a_line_end(tmp_path, monkeypatch):
    monkeypatch.setenv("JAAS", 'a.PlainLoginModule required username="me" password="pw";')
    monkeypatch.setenv("TOKEN", "made-up\n")
    login = "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=PLAIN\nsasl.jaas.config=${env:JAAS}\n"
    settings = settings_of(tmp_path, login + "bearer.auth.token=${TOKEN}")
    assert (settings.client["sasl_plain_password"], settings.registry_token) == ("pw", "made-up")


def test_values_and_names_that_only_the_other_clients_know_are_taken(tmp_path):
    text = "connections.max.idle.ms=-1\nqueue.buffering.max.ms=0.5\nqueuing.strategy=fifo"
    assert settings_of(tmp_path, text).client == {"linger_ms": 1, "security_protocol": "PLAINTEXT"}
