"""How a document is set: as a PDF by typst, and its tables as LaTeX."""
