"""Tokens for OAUTHBEARER, by OAuth's client credentials grant."""

import json
import ssl
import threading
import urllib.error
import urllib.request
from http.client import HTTPException
from time import monotonic
from urllib.parse import urlencode, urlsplit

from kafka.net.sasl.oauth import AbstractTokenProvider

from ...web import basic_login, opener, why_unreachable

ANSWER_SECONDS = 5.0
USED_SHARE = 0.7
"""A token is fetched anew once this share of its life has passed."""
USUAL_LIFE_SECONDS = 60


class TokenError(Exception):
    """Why there is no token. It holds no secret."""


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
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

    def token(self) -> str:
        with self._lock:
            if monotonic() >= self._renew_at:
                self.latest, life = self._fetch()
                self._renew_at = monotonic() + USED_SHARE * life
            return self.latest

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _fetch(self) -> tuple[str, float]:
        endpoint = f"the token endpoint at {urlsplit(self._url).hostname}"
        request = urllib.request.Request(self._url, self._form, self._login)
        try:
            with self._opener.open(request, timeout=ANSWER_SECONDS) as response:
                answer = json.load(response)
            return str(answer["access_token"]), float(answer.get("expires_in", USUAL_LIFE_SECONDS))
        except urllib.error.HTTPError as error:
            error.close()
            advice = "; check the client's id, secret and scope" if error.code in (400, 401, 403) else ""
            raise TokenError(f"{endpoint} answered with status {error.code}{advice}") from None
        except (OSError, HTTPException) as error:
            raise TokenError(f"{endpoint} cannot be reached: {why_unreachable(error)}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise TokenError(f"{endpoint} gave no access_token; check its URL") from None
