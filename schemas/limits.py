"""How large an input may be. Each limit is far above real use; docs/files.md lists them."""

MAX_LINE_BYTES = 1 << 20
"""One line of a file or of standard input, or one Kafka message."""

MAX_JSON_DEPTH = 64
MAX_NAME_LENGTH = 200
MAX_LEVELS = 32
"""The confidence levels in one event's `var` or `es`."""

MAX_REVISION = 2**53
"""Revisions are stored beside figures, as doubles."""

MAX_COLUMNS = 20_000
MAX_PREAMBLE_ROWS = 200
"""The rows above a table's first dated row."""

MAX_UNPACKED_BYTES = 2 << 30
MAX_PACKING_RATIO = 500
"""Market data packs about tenfold. A file that packs this well is refused long before it fills the disk."""

MAX_DOCUMENT_BYTES = 64 << 20
"""What has to be held in memory whole: a JSON array, or a part of a workbook other than its sheets."""

MAX_RAW_LENGTH = 2_000
"""The characters of a rejected input that are kept."""

EARLIEST_YEAR = 1000
