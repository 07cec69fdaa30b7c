"""pandas objects and Parquet files, whose columns carry their types."""

import os
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import IO, Any

import numpy as np
import pandas as pd

from agents.feeds.files.packing import check_unpacked
from agents.feeds.notation.cells import BLOCK_CELLS, Block, Cell, Row, Table, check_width
from schemas.errors import InputError
from schemas.events import quoted


def frame_table(data: "pd.DataFrame | pd.Series[Any]") -> Table:
    frame = (
        data.to_frame("value" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    )
    check_width(frame.shape[1])
    step = _block_rows(frame.shape[1])
    return _table(lambda: (frame.iloc[start : start + step] for start in range(0, len(frame), step)))


def parquet_table(file: IO[bytes]) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError("reading Parquet needs pyarrow: pip install 'tailwatch[parquet]'") from None

    def frames() -> Iterator[pd.DataFrame]:
        try:
            parquet = pq.ParquetFile(file)
            facts = parquet.metadata
            check_width(facts.num_columns)
            size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
            # Repeated values take no room even before compression, so the cells are counted too.
            check_unpacked(max(size, facts.num_rows * facts.num_columns), file.seek(0, os.SEEK_END))
            for batch in parquet.iter_batches(_block_rows(facts.num_columns), use_threads=False):
                yield pa.Table.from_batches([batch]).to_pandas(use_threads=False)
        except InputError:
            raise
        except Exception as error:  # the pandas metadata inside is JSON, and fails in any way
            raise InputError(f"the Parquet file is damaged ({quoted(error)}); write it again") from None

    return _table(frames)


def _block_rows(columns: int) -> int:
    return max(20, BLOCK_CELLS // (columns + 1))


def _table(frames: Callable[[], Iterable[pd.DataFrame]]) -> Table:
    def blocks() -> Iterator[Block]:
        first = 1
        for frame in frames():
            index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
            index = [labels for labels in index if not _is_row_count(labels)]
            if first == 1:
                header = _header(frame, index)
                yield Block(header, [0] * len(header))
            columns = [_cells(pd.Series(labels)) for labels in index]
            columns += [_cells(column) for _, column in frame.items()]
            if columns and len(frame):
                yield Block(list(zip(*columns, strict=True)), range(first, first + len(frame)))
            first += len(frame)

    return Table(blocks)


def _is_row_count(labels: "pd.Index[Any]") -> bool:
    return labels.name is None and labels.dtype.kind in "iu" and not (len(labels) and labels[0] > 10**7)


def _header(frame: pd.DataFrame, index: "list[pd.Index[Any]]") -> list[Row]:
    names = ["" if labels.name is None else str(labels.name) for labels in index]
    if frame.columns.nlevels == 1:
        return [[*names, *map(str, frame.columns)]]
    # As pandas writes it: a row for each level of the columns, then one that names the index.
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    rows: list[Row] = [[*[""] * len(names), *map(str, labels)] for labels in levels]
    return [*rows, [name or "date" for name in names]] if names else rows


def _cells(column: "pd.Series[Any]") -> list[Cell]:
    """Missing values become blanks, since NaN is how pandas says that there is none."""
    cells: list[Cell]
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    if column.dtype.kind == "M":
        days, places = np.unique(column.to_numpy("datetime64[D]"), return_inverse=True)
        cells = days.astype(str).astype(object)[places].tolist()
    elif column.dtype.kind in "fiu":
        cells = column.to_numpy(np.float64, na_value=np.nan).tolist()
    else:
        cells = [cell if type(cell) is str else _typed(cell) for cell in column.tolist()]
    for row in np.flatnonzero(column.isna()).tolist():
        cells[row] = ""
    return cells


def _typed(cell: object) -> Cell:
    return float(cell) if isinstance(cell, float | np.floating | Decimal) else str(cell)
