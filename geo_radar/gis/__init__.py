"""The only code that knows a GIS format or a CRS."""
