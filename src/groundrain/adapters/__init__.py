"""The only code that knows Py-ART, xradar and the file formats."""
