"""The secret that tells the app's own page from any other program that can reach its port."""

import hmac
import secrets


class Secret:
    """Other users can read the command line that opens a browser, so it carries a ticket that works only once."""

    def __init__(self, key: str | None = None) -> None:
        self.key = key or secrets.token_urlsafe(24)
        self._spent: set[str] = set()

    def matches(self, offered: str) -> bool:
        return _same(offered, self.key)

    def ticket(self) -> str:
        return self._signed(secrets.token_hex(8))

    def redeem(self, offered: str) -> str | None:
        """The key, for one who has it already or has an unspent ticket."""
        if not self.matches(offered):
            if offered in self._spent or not _same(offered, self._signed(offered.partition(".")[0])):
                return None
            self._spent.add(offered)
        return self.key

    def _signed(self, number: str) -> str:
        return f"{number}.{hmac.new(self.key.encode(), number.encode(errors='replace'), 'sha256').hexdigest()[:32]}"


def _same(one: str, other: str) -> bool:
    return hmac.compare_digest(one.encode(errors="replace"), other.encode())
