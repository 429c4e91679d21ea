"""Tokens for OAUTHBEARER, by OAuth's client credentials grant."""

import json
import ssl
import threading
import urllib.error
import urllib.request
from http.client import HTTPException
from time import monotonic
from urllib.parse import urlencode, urlsplit

from kafka.errors import KafkaConnectionError
from kafka.net.sasl.oauth import AbstractTokenProvider

from thi_stream.web import basic_login, opener, why_unreachable

ANSWER_SECONDS = 5.0
USED_SHARE = 0.7
"""A token is fetched anew once this share of its life has passed."""
SAFE_SHARE = 0.9
"""While the endpoint gives no new token, the old one serves until this share of its life has passed."""
RETRY_SECONDS = 10.0
"""For how long the old token serves before the endpoint is asked again."""
USUAL_LIFE_SECONDS = 60
_REFUSING_STATUSES = (400, 401, 403)


class TokenError(KafkaConnectionError):  # type: ignore[misc]
    """Why there is no token to log in with. It holds no secret.

    The client raises it wherever a connection fails, so it counts as a failed connection and is waited out like one.
    With `refused`, the credentials were turned down.
    """

    def __init__(self, cause: str, refused: bool = False) -> None:
        super().__init__(cause)
        self.refused = refused

    def __str__(self) -> str:
        return str(self.args[0])


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """The token of one OAuth client, which all our Kafka clients share. `client` is its id and its secret."""

    def __init__(
        self,
        url: str,
        client: tuple[str, str],
        scope: str | None,
        extensions: dict[str, str],
        tls: ssl.SSLContext | None,
    ) -> None:
        self._url = url
        self._login = basic_login(":".join(client))
        self._form = urlencode({"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})).encode()
        self._extensions = extensions
        self._opener = opener(tls)
        self._lock = threading.Lock()
        self.latest = ""
        self._renew_at = 0.0
        self._safe_until = 0.0

    def token(self) -> str:
        with self._lock:
            if monotonic() >= self._renew_at:
                self._renew()
            return self.latest

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _renew(self) -> None:
        asked_at = monotonic()
        try:
            self.latest, life = self._fetch()
        except TokenError:
            if monotonic() >= self._safe_until:
                raise
            self._renew_at = min(monotonic() + RETRY_SECONDS, self._safe_until)
        else:
            self._renew_at = asked_at + USED_SHARE * life
            self._safe_until = asked_at + SAFE_SHARE * life

    def _fetch(self) -> tuple[str, float]:
        """A new token, and for how many seconds it is valid."""
        endpoint = f"the token endpoint at {urlsplit(self._url).hostname}"
        request = urllib.request.Request(self._url, self._form, self._login)
        try:
            with self._opener.open(request, timeout=ANSWER_SECONDS) as response:
                answer = json.load(response)
            return str(answer["access_token"]), float(answer.get("expires_in", USUAL_LIFE_SECONDS))
        except urllib.error.HTTPError as error:
            error.close()
            refused = error.code in _REFUSING_STATUSES
            advice = "; check the client's id, secret and scope" if refused else ""
            raise TokenError(f"{endpoint} answered with status {error.code}{advice}", refused) from None
        except (OSError, HTTPException) as error:
            raise TokenError(f"{endpoint} cannot be reached: {why_unreachable(error)}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise TokenError(f"{endpoint} gave no access_token; check its URL") from None
