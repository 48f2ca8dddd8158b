"""Where the console is, and the links that let people in."""

import secrets
from dataclasses import dataclass, field

from motiond._network import Endpoint, own_names


def _token() -> str:
    return secrets.token_urlsafe(18)


@dataclass(frozen=True)
class Site:
    """Its tokens are its own, and last only as long as it does.

    Attributes:
        names: Those that a browser may know it by, beside IP addresses and this machine's own.
        tls: Its certificate and key in PEM, for HTTPS.
    """

    at: Endpoint
    names: tuple[str, ...] = ()
    tls: tuple[str, str] | None = field(default=None, repr=False)
    operator: str = field(default_factory=_token, repr=False)
    observer: str = field(default_factory=_token, repr=False)

    @property
    def scheme(self) -> str:
        """That of its links."""
        return "https" if self.tls else "http"

    def all_names(self) -> set[str]:
        """Return every name that leads here."""
        return {name.lower() for name in (self.at.host, *self.names, *own_names())}

    def announcement(self, with_code: bool) -> str:
        """Return its links, and if it is on a network, maybe the pendant's as a QR code."""
        first, *others = self.at.reachable()
        root = f"{self.scheme}://{first}"
        pendant = f"{root}/pendant#token={self.operator}"
        lines = [
            f"motiond console at {root}/#token={self.operator}",
            f"  to watch only:   {root}/#token={self.observer}",
            f"  as a pendant:    {pendant}",
        ]
        if others:
            lines.append(f"  also at:         {', '.join(map(str, others))}")
        if self.at.is_loopback:
            lines.append(
                "  a phone can reach it only if it listens on a network, as on 0.0.0.0:8080"
            )
            return "\n".join(lines)
        if not self.tls:
            lines.append("  with no HTTPS, anyone who can watch this network can read these tokens")
        return "\n".join([*lines, *([qr_code(pendant)] if with_code else [])])


def qr_code(text: str) -> str:
    """Return a code for a terminal, dark on light whatever the terminal's own colours."""
    import segno

    rows = [list(row) for row in segno.make_qr(text, error="l").matrix_iter(border=4)]
    rows.append([0] * len(rows))
    cells = (
        zip(top, bottom, strict=True) for top, bottom in zip(rows[::2], rows[1::2], strict=True)
    )
    lines = ("".join(" ▀▄█"[top + 2 * bottom] for top, bottom in row) for row in cells)
    return "\n".join(f"\x1b[38;5;16;48;5;231m{line}\x1b[0m" for line in lines)
