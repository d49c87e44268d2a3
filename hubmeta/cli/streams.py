"""Output whose reader may leave early, as `head` does."""

import os
from typing import TextIO


class Unbreakable:
    """Once the pipe is closed, the rest goes nowhere. The command ends with its own exit code."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except BrokenPipeError:
            self._discard()
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard()

    def __getattr__(self, name: str) -> object:
        if name == "buffer":  # Typer would write to that, past this class
            raise AttributeError(name)
        return getattr(self._stream, name)

    def _discard(self) -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
