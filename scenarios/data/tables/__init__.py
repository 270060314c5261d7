"""The one table reader: a CSV or Excel file in, columns of numbers, dates and words out."""
