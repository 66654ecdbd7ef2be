"""The HTML report. It needs the `plot` extra, which is imported only when a report is made."""
