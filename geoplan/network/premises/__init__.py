"""Buildings and addresses: served from the roof, with a mast, or indoors."""
