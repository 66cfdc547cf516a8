"""Networks and plans as CSV files and workbooks.

`importing.files.import_files` is the way in, and `exporting` has the ways out. They load NumPy,
SciPy and openpyxl, so routes and commands import them only when called.
"""
