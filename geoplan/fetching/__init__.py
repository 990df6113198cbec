"""Downloading a scene from OpenStreetMap and the Copernicus DEM."""
