"""Records and blocks every connection and name look-up of any Python process that has this on its path.

The hook runs before the system call, so nothing leaves. GUARD_PORT allows a test's own server.
"""

import os
import sys

_EVENTS = {"connect", "sendto", "sendmsg", "getaddrinfo", "gethostbyname", "gethostbyaddr", "getnameinfo"}


def _guard(event, arguments):
    kind = event.removeprefix("socket.")
    if kind == event or kind not in _EVENTS:
        return
    address = arguments[1] if kind in ("connect", "sendto", "sendmsg") else arguments[:2]
    if address is None or address == ("127.0.0.1", int(os.environ.get("GUARD_PORT", "0"))):
        return
    with open(os.environ["GUARD_LOG"], "a") as log:  # noqa: PTH123
        print(event, address, file=log)
    raise PermissionError("blocked by the test's guard")


sys.addaudithook(_guard)
