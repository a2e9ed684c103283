"""DataFrames and Parquet files, whose columns have types of their own."""

from pathlib import Path

import pandas as pd

from fbilib.survey.reading.formats.table import Source, Table, as_text, check_size


def frame_source(data: pd.DataFrame) -> Source:
    check_size("The DataFrame", rows=len(data))
    indexed = [level for level in data.index.names if level is not None and level not in data.columns]
    frame = (data.reset_index(indexed) if indexed else data).rename(columns=str)
    return Source(
        "The DataFrame", list(map(str, frame.columns)), lambda columns: _typed("The DataFrame", frame[columns])
    )


def parquet_source(path: Path, name: str) -> Source:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        check_size(name, rows=file.metadata.num_rows)
        names = file.schema_arrow.names

    def load(columns: list[str]) -> Table:
        with ParquetFile(path) as file:
            return _typed(name, file.read(columns).to_pandas(ignore_metadata=True))

    return Source(name, names, load)


def _typed(name: str, frame: pd.DataFrame) -> Table:
    table = Table(name, frame.set_axis(range(1, len(frame) + 1)))
    for column, values in table.frame.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            table.about[column].levels = [as_text(level) for level in values.cat.categories]
        elif values.dtype.kind == "M":  # a time of day would only make every cell distinct
            table.frame[column] = values.dt.tz_localize(None).dt.floor("D")
        elif values.dtype.kind == "m":
            table.frame[column], table.about[column].title = values.dt.total_seconds() / 86400, "days"
        elif values.dtype == object and values.map(type).isin([list, dict, set]).any():
            table.frame[column] = values.astype(str)
    return table
