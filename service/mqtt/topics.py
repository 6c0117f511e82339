"""The names of the topics."""

ROOT = "bci"


class Topics:
    def __init__(self, daemon_id: str) -> None:
        self.base = f"{ROOT}/{daemon_id}"
        self.decision = f"{self.base}/decision"
        self.command = f"{self.base}/command"
        self.status = f"{self.base}/status"
        self.health = f"{self.base}/health"
        self.info = f"{self.base}/info"

    def request(self, name: str) -> str:
        return f"{self.base}/request/{name}"

    def response(self, name: str) -> str:
        return f"{self.base}/response/{name}"
