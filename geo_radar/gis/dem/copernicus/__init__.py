"""Downloads the Copernicus DEM."""
