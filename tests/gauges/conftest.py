"""Small gauge tables, read from text."""

import io

import pytest

from groundrain import read_gauges


@pytest.fixture
def read():
    """`read_gauges`, with the table and the station list given as text."""

    def read(text, stations=None, **options):
        listed = stations and io.StringIO(stations)
        return read_gauges(io.StringIO(text), stations=listed, **options)

    return read


@pytest.fixture
def records():
    """A table's measured rows as (start, end, mm), with times as day and hour."""
    return lambda table: [
        (f"{row.start:%d %H:%M}", f"{row.end:%d %H:%M}", round(row.rainfall, 6))
        for row in table.dropna(subset="rainfall").itertuples()
    ]
