"""What each system's keyboard and pointer must offer."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Generic, TypeVar

from service.errors import ServiceError

Code = TypeVar("Code")


class DesktopLost(ServiceError):
    """The display or the device has gone, so no later key can arrive."""


class Desktop(ABC, Generic[Code]):
    """Counts presses, so that a tap of shift+a does not let go of a shift that another rule holds."""

    def __init__(self) -> None:
        self._down: Counter[Code] = Counter()

    def codes(self, chord: Sequence[str]) -> list[Code]:
        """What to press, in order. Raises ServiceError for a key that this keyboard lacks."""
        return [code for key in chord for code in self._codes(key)]

    def press(self, codes: Sequence[Code]) -> None:
        for code in codes:
            self._down[code] += 1
            if self._down[code] == 1:
                self._set_key(code, True)

    def release(self, codes: Sequence[Code]) -> None:
        for code in reversed(codes):
            if self._down[code]:
                self._down[code] -= 1
                if not self._down[code]:
                    self._set_key(code, False)

    @abstractmethod
    def click(self, button: str) -> None: ...

    @abstractmethod
    def move(self, dx: int, dy: int) -> None:
        """By so many pixels, rightward and downward."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _codes(self, key: str) -> Sequence[Code]:
        """One code, or shift's and one more for a character such as ?."""

    @abstractmethod
    def _set_key(self, code: Code, down: bool) -> None: ...
