"""Foreign types and files, in and out. No other code knows Py-ART, xradar or GDAL."""
