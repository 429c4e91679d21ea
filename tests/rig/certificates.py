"""Made-up authorities, and the certificates that they sign."""

import ipaddress
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12

PEM = serialization.Encoding.PEM


class Identity:
    """A key, and a certificate for 127.0.0.1. With no `issuer`, it is an authority."""

    def __init__(self, folder: Path, name: str, issuer: "Identity | None" = None) -> None:
        self.key = ec.generate_private_key(ec.SECP256R1())
        self.subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        signer = issuer or self
        now = datetime.now(UTC)
        self.certificate = (
            x509.CertificateBuilder(signer.subject, self.subject, self.key.public_key(), x509.random_serial_number())
            .not_valid_before(now - timedelta(days=1))
            .not_valid_after(now + timedelta(days=1))
            .add_extension(x509.BasicConstraints(issuer is None, None), critical=True)
            .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
            .sign(signer.key, hashes.SHA256())
        )
        self.certificate_file = folder / f"{name}.crt"
        self.certificate_file.write_bytes(self.certificate.public_bytes(PEM))
        self.both_file = folder / f"{name}.pem"
        self.both_file.write_bytes(self.key_text().encode() + self.certificate.public_bytes(PEM))

    def key_text(self, password: str | None = None) -> str:
        return self.key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, _locked_with(password)).decode()

    def pkcs12_file(self, password: str) -> Path:
        path = self.both_file.with_suffix(".p12")
        lock = _locked_with(password)
        path.write_bytes(pkcs12.serialize_key_and_certificates(b"me", self.key, self.certificate, None, lock))
        return path

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.both_file)
        return context


def _locked_with(password: str | None) -> serialization.KeySerializationEncryption:
    return serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
