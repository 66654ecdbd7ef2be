"""Where the table is in a sheet: its header, its rows of data, and its columns."""
