"""Drop-down lists in a GeoPackage, by the standard's extension "Schema".

GDAL reads them as coded field domains, and QGIS shows those as value maps. pyogrio cannot write
them, so they are added to the finished file, which is an SQLite database.
"""

import sqlite3
from collections.abc import Mapping
from contextlib import closing

#: By column: what a person sees for each value that it may hold.
DropDowns = Mapping[str, Mapping[str, str]]

_TABLES = """
CREATE TABLE IF NOT EXISTS gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL,
    definition TEXT NOT NULL, scope TEXT NOT NULL,
    CONSTRAINT ge_tce UNIQUE (table_name, column_name, extension_name)
);
CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
    description TEXT, mime_type TEXT, constraint_name TEXT,
    CONSTRAINT pk_gdc PRIMARY KEY (table_name, column_name),
    CONSTRAINT gdc_tn UNIQUE (table_name, name)
);
CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT,
    min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    CONSTRAINT gdcc_ntv UNIQUE (constraint_name, constraint_type, value)
);
"""
_REGISTER = """
INSERT INTO gpkg_extensions VALUES
(?, NULL, 'gpkg_schema', 'http://www.geopackage.org/spec121/#extension_schema', 'read-write')
"""
_ADD_COLUMN = (
    "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name) VALUES (?, ?, ?)"
)
_ADD_VALUE = """
INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, description)
VALUES (?, 'enum', ?, ?)
"""


def with_drop_downs(geopackage: bytes, layer: str, drop_downs: DropDowns) -> bytes:
    """The GeoPackage with these lists for the columns of one of its layers."""
    if not drop_downs:
        return geopackage
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(geopackage)
        database.executescript(_TABLES)
        for table in ("gpkg_data_columns", "gpkg_data_column_constraints"):
            database.execute(_REGISTER, (table,))
        for column, titles in drop_downs.items():
            # The standard wants the name of a list in lower case.
            list_name = f"{column}_choices".lower()
            database.execute(_ADD_COLUMN, (layer, column, list_name))
            database.executemany(_ADD_VALUE, [(list_name, *pair) for pair in titles.items()])
        database.commit()
        return database.serialize()
