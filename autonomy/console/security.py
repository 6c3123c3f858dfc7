"""Access control: a secret token in every URL, and checks that block other sites' pages."""

import ipaddress
import secrets
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler

_NOTHING_ELSE = "default-src 'none'; base-uri 'none'; form-action 'none'"
_PAGE = (
    f"{_NOTHING_ELSE}; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# py_trees_js builds HTML and compiles templates, so it runs with no origin and no network.
_VIEWER = (
    f"{_NOTHING_ELSE}; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; font-src data:; frame-ancestors 'self'; sandbox allow-scripts"
)


class AccessControl:
    """The token is the first path segment, as a cookie would reach the host's other ports too."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        """`names` are the allowed host names. `localhost` and IP addresses are always allowed."""
        self.token = secrets.token_urlsafe(18)
        self._names = {"localhost", *(name.lower() for name in names)}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._is_allowed_host(host):
            raise web.HTTPForbidden(text="This host name is not allowed; see --host-name.")
        allowed: set[str | None] = {f"http://{host}", f"https://{host}"}
        if "Upgrade" not in request.headers:  # the viewer's frame fetches its scripts as "null"
            allowed |= {None, "null"} if self._is_viewer(request) else {None}
        if origin not in allowed:
            raise web.HTTPForbidden(text="Another site may not use the console.")
        given = request.path.lstrip("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            raise web.HTTPForbidden(text="Open the full address that 'backtrail console' printed.")
        return await handler(request)

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers["Content-Security-Policy"] = _VIEWER if self._is_viewer(request) else _PAGE
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        response.headers["Cache-Control"] = "no-store"

    def _is_viewer(self, request: web.Request) -> bool:
        return request.path.startswith(f"/{self.token}/viewer/")

    def _is_allowed_host(self, host: str) -> bool:
        """Blocks DNS rebinding: another site can point a name here, but cannot pose as an IP."""
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._names
        return True
