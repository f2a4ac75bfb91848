"""A filing as a workbook and as a PDF. Both show the same sheets."""
