"""OpenID Connect's code flow with PKCE. It speaks to the provider, and knows nothing of the census."""

import hmac
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote_plus

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from portal.core.errors import Forbidden, NotFound, Unavailable
from portal.core.models import Json
from portal.core.secrets import digest
from portal.core.settings import Settings
from portal.core.tls import trusted_certificates

CALLBACK_PATH = "/sign-in/oidc/callback"
# Never "none", nor a shared secret, whatever the provider advertises.
ALGORITHMS = [*(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)), "EdDSA"]
TIMEOUT_SECONDS = 10
CLOCK_SKEW_SECONDS = 120

log = logging.getLogger("portal.oidc")


@dataclass(frozen=True)
class Attempt:
    """One trip to the provider. All of it derives from a secret in the browser, so any replica can finish it."""

    secret: str

    @property
    def state(self) -> str:
        return digest(f"state:{self.secret}")

    @property
    def nonce(self) -> str:
        return digest(f"nonce:{self.secret}")

    @property
    def verifier(self) -> str:
        return digest(f"verifier:{self.secret}")

    def is_answered_by(self, state: str) -> bool:
        return bool(self.secret) and hmac.compare_digest(state.encode(errors="replace"), self.state.encode())


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    email: str | None
    email_verified: bool


class Provider:
    def __init__(self, settings: Settings, http: httpx.Client) -> None:
        assert settings.oidc_issuer
        if not settings.oidc_client_id:
            raise _failure("FAIRSHIFT_OIDC_CLIENT_ID is not set")
        self._http = http
        self._client_id = settings.oidc_client_id
        self._client_secret = settings.oidc_client_secret
        self._redirect_uri = settings.base_url + CALLBACK_PATH
        issuer = settings.oidc_issuer.rstrip("/")
        self._metadata = self._fetch("GET", f"{issuer}/.well-known/openid-configuration")
        if self._published("issuer").rstrip("/") != issuer:
            raise _failure("the provider names another issuer than FAIRSHIFT_OIDC_ISSUER")

    def authorization_url(self, attempt: Attempt) -> str:
        url: str = prepare_grant_uri(
            self._published("authorization_endpoint"),
            self._client_id,
            "code",
            self._redirect_uri,
            "openid email",
            attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.verifier),  # type: ignore[no-untyped-call]
            code_challenge_method="S256",
        )
        return url

    def identify(self, attempt: Attempt, code: str) -> Identity:
        tokens = self._redeem(attempt, code)
        claims = self._verified_claims(attempt, tokens)
        subject = claims["sub"]
        if not {"email", "email_verified"} <= claims.keys() and "userinfo_endpoint" in self._metadata:
            bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
            claims = self._fetch("GET", self._published("userinfo_endpoint"), headers=bearer)
            if claims.get("sub") != subject:
                raise _untrusted("its user info is about someone else")
        email = claims.get("email")
        return Identity(
            self._published("issuer"),
            str(subject),
            email.strip().lower() if isinstance(email, str) else None,
            claims.get("email_verified") in (True, "true"),
        )

    def _redeem(self, attempt: Attempt, code: str) -> Json:
        url = self._published("token_endpoint")
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": self._redirect_uri,
            "code_verifier": attempt.verifier,
        }
        if self._client_secret is None:
            return self._fetch("POST", url, data=form | {"client_id": self._client_id})
        secret = self._client_secret.get_secret_value()
        methods = self._metadata.get("token_endpoint_auth_methods_supported")
        if isinstance(methods, list) and "client_secret_basic" not in methods:
            return self._fetch(
                "POST", url, data=form | {"client_id": self._client_id, "client_secret": secret}
            )
        return self._fetch("POST", url, data=form, auth=(quote_plus(self._client_id), quote_plus(secret)))

    def _verified_claims(self, attempt: Attempt, tokens: Json) -> Json:
        keys: Any = self._fetch("GET", self._published("jwks_uri"))
        required = {
            "iss": {"essential": True, "values": [self._published("issuer")]},
            "aud": {"essential": True, "values": [self._client_id]},
            "sub": {"essential": True},
        }
        expected = {
            "nonce": attempt.nonce,
            "client_id": self._client_id,
            "access_token": tokens.get("access_token"),
        }
        try:
            registry = JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
            token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
            CodeIDToken(token.claims, token.header, required, expected).validate(leeway=CLOCK_SKEW_SECONDS)
        except (JoseError, KeyError, TypeError, ValueError, AttributeError) as error:
            raise _untrusted(f"its ID token fails a check ({str(error)[:200]})") from error
        return token.claims

    def _published(self, name: str) -> str:
        value = self._metadata.get(name)
        if not isinstance(value, str) or not value.startswith(("https://", "http://")):
            raise _failure(f"the provider publishes no {name}")
        return value

    def _fetch(self, method: str, url: str, **options: Any) -> Json:
        try:
            response = self._http.request(method, url, **options)
            answer = response.json()
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise _failure("the provider cannot be reached") from error
        except ValueError:
            answer = None
        if not isinstance(answer, dict):
            raise _failure("the provider's answer cannot be read")
        if answer.get("error") == "invalid_grant":
            raise Forbidden("This sign-on took too long, or was used already. Start again.", "sign_on_stale")
        if response.status_code != 200:
            raise _failure(f"the provider answered {response.status_code} {str(answer.get('error'))[:60]!r}")
        return answer


@contextmanager
def provider(settings: Settings) -> Iterator[Provider]:
    if not settings.oidc_issuer:
        raise NotFound("page: this portal has no single sign-on")
    with httpx.Client(timeout=TIMEOUT_SECONDS, verify=trusted_certificates()) as http:
        yield Provider(settings, http)


def _failure(cause: str) -> Unavailable:
    log.warning("Single sign-on failed: %s", cause)
    message = f"Single sign-on is not working: {cause}. Try again later, or sign in with a link."
    return Unavailable("sign_on_unavailable", message)


def _untrusted(cause: str) -> Forbidden:
    log.warning("The provider's answer was not trusted: %r", cause)
    return Forbidden(f"The provider's answer cannot be trusted: {cause}. Start again.", "sign_on_untrusted")
