"""This package turns results into what people read: text tables, CSV, plots and HTML pages.

A result arrives as a `Document`, the dict that `--json` prints, in which real numbers are decimal strings.
"""
