"""From bytes to a table: containers, encodings, text, workbooks and Parquet."""
