"""The Excel workbook: a summary sheet, then one sheet for each table."""
