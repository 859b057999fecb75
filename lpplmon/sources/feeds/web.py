"""One HTTP request, bounded in time and size."""

import logging
import re
import ssl
import time
from collections.abc import Mapping
from functools import cache

from lpplmon import __version__
from lpplmon.core.errors import InputError
from lpplmon.sources.feeds.replies import (
    MAX_REPLY_BYTES,
    Reply,
    Trouble,
    check_status,
    too_large,
    too_slow,
)

_KEY_IN_URL = re.compile(r"(?<=api_key=)[^&\s\"']+")


def _hide_keys(record: logging.LogRecord) -> bool:
    message = record.getMessage()
    if _KEY_IN_URL.search(message):
        record.msg, record.args = _KEY_IN_URL.sub("***", message), ()
    return True


# The first logs each URL; the second each reply's headers, where a redirect repeats the URL.
for _logger in ("httpx", "httpcore.http11"):
    logging.getLogger(_logger).addFilter(_hide_keys)


@cache
def _certificates() -> ssl.SSLContext:
    """Loading them costs more than a day's request, so all requests share them."""
    import httpx

    return httpx.create_ssl_context()


def get(url: str, query: Mapping[str, str | int], timeout: float) -> Reply:
    """Raises Trouble for whatever another try may cure. Redirects are not followed."""
    import httpx

    headers = {"User-Agent": f"lpplmon/{__version__}"}
    try:
        client = httpx.Client(headers=headers, timeout=timeout, verify=_certificates())
    except (ValueError, ImportError, OSError, httpx.InvalidURL):
        raise InputError(
            "the environment's proxy or certificate settings cannot be used: "
            "check HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE"
        ) from None
    # httpx times each read alone, so a reply that trickles would never time out.
    deadline = time.monotonic() + timeout
    body = bytearray()
    try:
        with client, client.stream("GET", url, params=query) as response:
            check_status(response.status_code, response.headers.get("Retry-After"))
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > MAX_REPLY_BYTES:
                    raise too_large()
                if time.monotonic() > deadline:
                    raise too_slow(timeout)
    except httpx.TimeoutException:
        raise too_slow(timeout) from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Trouble(f"the connection failed ({error})") from None
    return Reply(response.status_code, bytes(body))
