"""QGIS styles. QGIS applies NAME.qml when it opens NAME.tif, which then has the map's colours."""

from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np

from geoplan.export.coverage.legends import Legend
from geoplan.export.xml import add, to_bytes
from geoplan.network.coverage.layers import BandsFromThreshold


def write_style(legend: Legend, path: Path) -> None:
    root = ET.Element("qgis", version="3.22", styleCategories="Symbology")
    kind = "paletted" if legend.edges is None else "singlebandpseudocolor"
    renderer = add(add(root, "pipe"), "rasterrenderer", type=kind, band="1", opacity="0.85")
    if legend.edges is None:
        palette = add(renderer, "colorPalette")
        for code, entry in enumerate(legend.entry_of_code or ()):
            if entry:
                look = {"color": legend.colours[entry - 1], "label": legend.labels[entry - 1]}
                add(palette, "paletteEntry", value=str(code), alpha="255", **look)
    else:
        edges = np.array(legend.edges) / (100 if legend.layer.as_percent else 1)
        renderer.attrib |= {
            "classificationMin": f"{edges[0]:g}",
            "classificationMax": f"{edges[-1]:g}",
        }
        shader = add(add(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE")
        # A class of QGIS includes its upper end, and a band of ours its lower one.
        tops = [*np.nextafter(edges.astype(np.float32), np.float32(-np.inf)).tolist(), np.inf]
        labels = list(legend.labels)
        if isinstance(legend.layer.legend, BandsFromThreshold):  # a style sees only its own raster
            labels[0] = f"below {legend.edges[0]:g}"
        for top, label, colour in zip(tops, labels, legend.colours, strict=True):
            add(shader, "item", value=repr(top), color=colour, alpha="255", label=label)
    path.write_bytes(to_bytes(root))
