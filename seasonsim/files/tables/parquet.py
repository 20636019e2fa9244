"""Parquet files, which pyarrow reads."""

import io
from dataclasses import replace
from pathlib import Path

from seasonsim.files.tables.grid import MAX_CELLS, MAX_ROWS, Grid, frame_grid
from seasonsim.files.tables.options import TableOptions
from seasonsim.files.text import check_size
from seasonsim.model.errors import InputError


def read_parquet(path: Path, data: bytes, options: TableOptions) -> Grid:
    """Read a Parquet file as the frame that it holds, once it is known to fit."""
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(io.BytesIO(data))
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups), " unpacked")
        if about.num_rows > MAX_ROWS or about.num_rows * about.num_columns > MAX_CELLS:
            raise InputError(
                f"{path}: has {about.num_rows:,} rows of {about.num_columns:,} columns, past the "
                f"limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells; leave some out"
            )
        if any(column.max_repetition_level for column in about.schema):
            raise InputError(f"{path}: has lists in its cells; export a plain table")
        # A long text may be stored once for millions of rows, so it stays that way until measured.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=about.schema.names)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}); export it again") from None
    texts = (column.value_counts() for _, column in frame.select_dtypes("category").items())
    size = sum(len(str(text)) * count for counts in texts for text, count in counts.items())
    check_size(path, size, " unpacked")
    return replace(frame_grid(frame, options), source=str(path), name=path.name)
