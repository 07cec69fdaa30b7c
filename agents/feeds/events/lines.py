"""Cuts a stream of bytes into numbered lines."""

from schemas.limits import MAX_LINE_BYTES


class LineSplitter:
    """Leaves out blank lines and comments. Of an overlong line it keeps just enough to show that it is."""

    def __init__(self, first_line: int = 1) -> None:
        self._line = first_line
        self._rest = b""

    def feed(self, chunk: bytes) -> list[tuple[int, bytes]]:
        """The lines that this chunk completes."""
        if len(self._rest) > MAX_LINE_BYTES:
            if (end := chunk.find(b"\n")) < 0:
                return []
            chunk = chunk[end:]
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        first, self._line = self._line, self._line + len(lines)
        return [
            (number, line if len(line) > MAX_LINE_BYTES else text)
            for number, line in enumerate(lines, first)
            if len(line) > MAX_LINE_BYTES
            or ((text := line.strip(b" \t\r\x1a")) and not text.startswith((b"#", b"//")))
        ]

    def finish(self) -> list[tuple[int, bytes]]:
        """The last line, where the stream ends without a line feed."""
        return self.feed(b"\n")
