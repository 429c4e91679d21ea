"""Real handshakes with a secured broker, from the settings files of the Java client and of librdkafka."""

import base64
import json
import subprocess
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from confluent_kafka.admin import AclBinding

from tests.consumers.conftest import OPTIONS
from tests.rig.certificates import Identity
from tests.rig.kafka import Broker
from tests.rig.logs import random_log
from tests.rig.processes import Running, free_port
from tests.rig.tools import need
from tests.rig.web import web_server
from thi_stream.consumers.kafka.client_faults import ConnectionFailure
from thi_stream.consumers.kafka.cluster import cluster_at
from thi_stream.consumers.kafka.diagnosis import why_no_connection
from thi_stream.consumers.kafka.settings import read_settings
from thi_stream.errors import Error

pytestmark = pytest.mark.slow

SECRET = "hunter2-secret"
LOG = random_log(100)
MODULES = "org.apache.kafka.common.security"
LISTENERS = {"SASL": "SASL_PLAINTEXT", "BOTH": "SASL_SSL", "MUTUAL": "SSL", "ASTRAY": "PLAINTEXT"}


def issue_token(request):
    """An unsigned JWT, which the broker's own validator for tests takes."""
    if request.headers["authorization"] != f"Basic {base64.b64encode(f'app:{SECRET}'.encode()).decode()}":
        return 401, b"{}"
    claims = {"sub": "admin", "iat": int(time.time()) - 5, "exp": int(time.time()) + 600}
    parts = [base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in ({"alg": "none"}, claims)]
    return 200, json.dumps({"access_token": b".".join([*parts, b""]).decode(), "expires_in": 600}).encode()


def java_stores(folder, authority, client):
    """A JKS trust store and a JKS key store, made by Java's own tool."""
    keytool = [need("keytool"), "-J-XX:TieredStopAtLevel=1", "-noprompt"]
    trust = ["-importcert", "-file", authority.certificate_file, "-storetype", "JKS", "-keystore", folder / "trust.jks"]
    subprocess.run([*keytool, *trust, "-storepass", SECRET], check=True, capture_output=True)
    source = ["-importkeystore", "-srckeystore", client.pkcs12_file(SECRET), "-srcstorepass", SECRET]
    target = ["-destkeystore", folder / "client.jks", "-deststoretype", "JKS", "-deststorepass", SECRET]
    subprocess.run([*keytool, *source, *target], check=True, capture_output=True)


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    authority = Identity(folder, "ca")
    client = Identity(folder, "admin", authority)
    Identity(folder, "stranger", Identity(folder, "other-ca"))
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:admin;User:CN=admin",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": Identity(folder, "broker", authority).both_file,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": authority.certificate_file,
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.sasl.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,OAUTHBEARER",
        "listener.name.sasl.plain.sasl.jaas.config": (
            f'{MODULES}.plain.PlainLoginModule required user_admin="{SECRET}";'
        ),
        "listener.name.sasl.scram-sha-256.sasl.jaas.config": f"{MODULES}.scram.ScramLoginModule required;",
        "listener.name.sasl.oauthbearer.sasl.jaas.config": f"{MODULES}.oauthbearer.OAuthBearerLoginModule required;",
        "listener.name.both.sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.both.scram-sha-512.sasl.jaas.config": f"{MODULES}.scram.ScramLoginModule required;",
    }
    users = dict.fromkeys(["admin", "least", "growing"], SECRET)
    with closing(Broker(folder, 1, properties, LISTENERS, users)) as broker, web_server(issue_token) as tokens:
        advertised = broker.addresses | {"ASTRAY": f"127.0.0.1:{free_port()}"}
        broker.properties["advertised.listeners"] = ",".join(map("://".join, advertised.items()))
        broker.launch(0)
        java_stores(folder, authority, client)
        broker.start().send(broker.topic(name="edges"), LOG)

        def settings(text):
            def continued(pem):
                return " \\\n  ".join(pem.splitlines())

            path = folder / f"{time.monotonic_ns()}.properties"
            pems = {"key": continued(client.key_text(SECRET)), "crt": continued(client.certificate_file.read_text())}
            lines = text.format(dir=folder, secret=SECRET, modules=MODULES, tokens=tokens, **pems).split("|")
            path.write_text("\n".join([*lines, "bootstrap_timeout_ms=2500"]))
            return path

        yield SimpleNamespace(broker=broker, settings=settings)


def topics_seen(secured, listener, text):
    cluster = cluster_at(secured.broker.url("edges", listener), secured.settings(text))
    with closing(cluster.reach(cluster.admin)) as admin:
        return admin.list_topics()


def scram(user, password="{secret}"):
    return (
        f"security.protocol=SASL_PLAINTEXT|sasl.mechanisms=SCRAM-SHA-256|sasl.username={user}|sasl.password={password}"
    )


TRUST = "ssl.ca.location={dir}/ca.crt"
OAUTH = (
    "security.protocol=SASL_PLAINTEXT|sasl.mechanism=OAUTHBEARER|sasl.oauthbearer.method=oidc"
    "|sasl.oauthbearer.token.endpoint.url={tokens}/token|sasl.oauthbearer.client.id=app|sasl.oauthbearer.client.secret="
)
WORKING = {
    "librdkafka SCRAM": ("SASL", scram("admin")),
    "a secret from the environment": ("SASL", scram("admin", "${{env:KAFKA_SECRET}}")),
    "Java PLAIN": (
        "SASL",
        "security.protocol=SASL_PLAINTEXT|sasl.mechanism=PLAIN|client.dns.lookup=use_all_dns_ips|acks=all"
        '|sasl.jaas.config={modules}.plain.PlainLoginModule required \\|  username="admin" \\|  password="{secret}";',
    ),
    "OAuth": ("SASL", OAUTH + "{secret}"),
    "SCRAM over TLS, in lower case": (
        "BOTH",
        f"security_protocol = sasl_ssl|sasl_mechanism = scram-sha-512|{TRUST}"
        "|sasl_plain_username = admin|sasl_plain_password = {secret}",
    ),
    "PEM files, with TLS for SSL": (
        "MUTUAL",
        f"security_protocol = TLS|{TRUST}"
        "|ssl.certificate.location={dir}/admin.crt|ssl.key.location={dir}/admin.pem",
    ),
    "Java PEM text": (
        "MUTUAL",
        "security.protocol=SSL|ssl.truststore.type=PEM|ssl.truststore.location={dir}/ca.crt|ssl.keystore.type=PEM"
        "|ssl.keystore.certificate.chain={crt}|ssl.keystore.key={key}|ssl.key.password={secret}",
    ),
    "PKCS12": (
        "MUTUAL",
        f"security.protocol=SSL|{TRUST}|ssl.keystore.location={{dir}}/admin.p12|ssl.keystore.password={{secret}}",
    ),
    "JKS": (
        "MUTUAL",
        "security.protocol=SSL|ssl.truststore.location={dir}/trust.jks|ssl.truststore.password={secret}"
        "|ssl.keystore.location={dir}/client.jks|ssl.keystore.password={secret}|ssl.key.password={secret}",
    ),
}
FAILING = {
    "does not accept the user name or the password": ("SASL", scram("admin", "not-{secret}")),
    "does not offer the SASL mechanism SCRAM-SHA-512": ("SASL", scram("admin").replace("256", "512")),
    "answered with status 401; check the client's id": ("SASL", OAUTH + "not-{secret}"),
    "an authority that is not trusted": ("MUTUAL", "security.protocol=SSL|ssl.ca.location={dir}/other-ca.crt"),
    "wants a client certificate": ("MUTUAL", f"security.protocol=SSL|{TRUST}"),
    "does not accept the client certificate": (
        "MUTUAL",
        f"security.protocol=SSL|{TRUST}|ssl.keystore.location={{dir}}/stranger.pem",
    ),
    "expects TLS": ("BOTH", ""),
    "does not speak TLS": ("PLAINTEXT", f"security.protocol=SSL|{TRUST}"),
    "wants a SASL login": ("SASL", ""),
    "takes no SASL login": ("PLAINTEXT", scram("admin")),
    "Check its advertised.listeners": ("ASTRAY", ""),
    "ssl.keystore.location cannot be opened: its password is wrong": (
        "MUTUAL",
        "security.protocol=SSL|ssl.keystore.location={dir}/client.jks|ssl.keystore.password=not-{secret}",
    ),
}


@pytest.mark.parametrize("way", WORKING)
def test_the_settings_that_people_have_connect(secured, way, monkeypatch):
    monkeypatch.setenv("KAFKA_SECRET", SECRET)
    assert "edges" in topics_seen(secured, *WORKING[way])


@pytest.mark.parametrize("cause", FAILING)
def test_a_failed_connection_names_its_cause_and_no_secret(secured, cause):
    with pytest.raises(Error, match=cause) as raised:
        topics_seen(secured, *FAILING[cause])
    assert SECRET not in str(raised.value)


def test_a_mechanism_that_is_not_offered_is_named_although_the_client_saw_only_a_hang_up(secured):
    host, port = secured.broker.addresses["SASL"].split(":")
    hang_up = ConnectionFailure(host, int(port), OSError("disconnected"), established=False)
    causes = [
        why_no_connection(hang_up, read_settings(secured.settings(text)), advertised=False)
        for text in (scram("admin"), scram("admin").replace("256", "512"))
    ]
    assert ["does not offer" in cause for cause in causes] == [False, True]


def grant(broker, user, *rights):
    """Each right is an operation, a kind of resource and a name, which is a prefix if it ends in a dot."""
    bindings = [
        AclBinding(kind, name, "PREFIXED" if name.endswith(".") else "LITERAL", f"User:{user}", "*", right, "ALLOW")
        for right, kind, name in rights
    ]
    with broker.admin() as admin:
        for done in admin.create_acls(bindings).values():
            done.result()


def test_the_least_rights_of_the_docs_are_enough_and_no_secret_is_written(secured, replayed, tmp_path):
    broker = secured.broker
    grant(
        broker,
        "least",
        ("READ", "TOPIC", "edges"),
        ("READ", "GROUP", "thi-stream"),
        *((right, "TOPIC", "least.") for right in ("CREATE", "WRITE", "DESCRIBE_CONFIGS")),
        ("READ", "TOPIC", "least.commits"),
        ("WRITE", "TRANSACTIONAL_ID", "thi-stream.least."),
    )
    outputs = ("--state", tmp_path / "state", "--out-dir", tmp_path / "out", "--publish", broker.url("least", "SASL"))
    config = ("--kafka-config", secured.settings(scram("least")))
    with Running("consume", broker.url("edges", "SASL"), *OPTIONS, *outputs, *config) as running:
        running.until(lambda: len(running.records) == 3 and broker.offsets("thi-stream", "edges", 1) == [100])
        assert running.stop() == 0
        assert ("lacks" in running.log, "not checked" in running.log, SECRET in running.log) == (False, False, False)
    assert broker.values("least.changes") == replayed(LOG)[:3]
    assert not any(SECRET.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_each_missing_right_is_named_with_its_resource(thi, secured):
    broker = secured.broker
    arguments = ("replay", broker.url("edges", "SASL"), *OPTIONS, "--publish", broker.url("growing", "SASL"))
    config = ("--kafka-config", secured.settings(scram("growing")), "--group", "mine")
    steps = {
        "on the topic edges": [("DESCRIBE", "TOPIC", "edges"), ("DESCRIBE", "TOPIC", "growing.")],
        "Read on the topic edges": [("READ", "TOPIC", "edges")],
        "Create on the topic growing.": [("CREATE", "TOPIC", "growing.")],
        "Write on the topic growing.changes": [("WRITE", "TOPIC", "growing."), ("READ", "TOPIC", "growing.commits")],
        "Write on the transactional id thi-stream.growing.commits": [("WRITE", "TRANSACTIONAL_ID", "thi-stream.")],
        'Read on the group "mine"': [],
    }
    for message, rights in steps.items():
        result = thi(*arguments, *config)
        assert (message in result.stderr, result.returncode) == (True, 1 if rights else 0), result.stderr
        if rights:
            grant(broker, "growing", *rights)
