"""The default method: the paper's three steps, each fitted to the scan in hand."""
