"""The statement as a PDF that can be mailed."""
