"""A pairing code in a terminal, for a Pi that has no screen."""

import http.client
import json
import ssl
from typing import TextIO

import segno

from volistep_edge._errors import RunError
from volistep_edge._home.server.access import CODE_LIFE_S

_TIMEOUT_S = 10


def print_code(url: str, code: str, out: TextIO) -> None:
    print(
        f"On the tablet, open {url} and enter {code[:4]} {code[4:]} within {CODE_LIFE_S // 60} minutes.",
        file=out,
    )
    if out.isatty():
        print("Or scan this with its camera:", file=out)
        segno.make_qr(f"{url}#/pair/{code}").terminal(out, compact=True)
    out.flush()


def ask_for_code(port: int, *, has_tls: bool) -> tuple[str, str]:
    """Return the address and a new code, from the server that runs on this machine."""
    if has_tls:
        context = ssl.create_default_context()
        # The certificate is for the name on the network, and this connection never leaves the machine.
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        connection: http.client.HTTPConnection = http.client.HTTPSConnection(
            "127.0.0.1", port, timeout=_TIMEOUT_S, context=context
        )
    else:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=_TIMEOUT_S)
    try:
        connection.request(
            "POST",
            "/api/pairing",
            headers={"Origin": f"http{'s' * has_tls}://127.0.0.1:{port}", "Host": f"127.0.0.1:{port}"},
        )
        answer = json.load(connection.getresponse())
    except (OSError, ValueError, http.client.HTTPException):
        raise RunError(
            f"No 'volistep home' answers on port {port}. Start it, or give its --port and --cert-file."
        ) from None
    finally:
        connection.close()
    if "error" in answer:
        raise RunError(answer["error"])
    return answer["url"], answer["code"]
