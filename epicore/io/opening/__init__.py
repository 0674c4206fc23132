"""From a path to text or a table: packing, archives, workbooks, Parquet and Stata."""

from ._open import file_contents, open_file, read_any_table
