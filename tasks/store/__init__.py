"""The DuckDB store, and the Parquet records from which it is filled."""
