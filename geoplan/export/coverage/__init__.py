"""A coverage map as GeoTIFF, KML, polygons and a web page."""
