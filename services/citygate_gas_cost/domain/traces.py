"""Where in the books a workpaper's figure comes from. A workbook makes each into a formula."""
