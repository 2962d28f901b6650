from functools import cache
from ssl import SSLContext

import httpx


@cache
def trusted_certificates(from_environment: bool = True) -> SSLContext:
    """For `verify=`. Left to itself, httpx reads them all again for each client, which takes longer than a request."""
    return httpx.create_ssl_context(trust_env=from_environment)
