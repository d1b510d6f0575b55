"""Files that are grids of cells: CSV, TSV and workbooks."""
