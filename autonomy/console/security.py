"""Who may ask: a secret in every address, and checks that keep other sites' pages out."""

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
    """The token is the first part of the path. A cookie would go to the host's other ports too."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        """`names` are those that the console may be called by, besides an IP address."""
        self.token = secrets.token_urlsafe(18)
        self._names = {"localhost", *(name.lower() for name in names)}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="The console does not go by that name; see --host-name.")
        allowed: set[str | None] = {f"http://{host}", f"https://{host}"}
        if "Upgrade" not in request.headers:  # the viewer's frame fetches its scripts as "null"
            allowed |= {None, "null"} if self._is_viewer(request) else {None}
        if origin not in allowed:
            raise web.HTTPForbidden(text="Another site may not use the console.")
        given = request.path.lstrip("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that 'backtrail console' printed.")
        return await handler(request)

    async def stamp(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(
            {
                "Content-Security-Policy": _VIEWER if self._is_viewer(request) else _PAGE,
                "X-Content-Type-Options": "nosniff",
                "Referrer-Policy": "no-referrer",
                "Cache-Control": "no-store",
            }
        )

    def _is_viewer(self, request: web.Request) -> bool:
        return request.path.startswith(f"/{self.token}/viewer/")

    def _is_ours(self, host: str) -> bool:
        """Another site can point a name at this machine, but cannot pass for an address."""
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._names
        return True
