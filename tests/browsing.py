"""Driving a geoplan map in the browser."""

MAP = "window[document.querySelector('.folium-map').id]"


def look_at(page, lat, lon, zoom):
    page.evaluate(f"void {MAP}.setView([{lat}, {lon}], {zoom}, {{animate: false}})")


def pixel_of(page, lat, lon):
    point = page.evaluate(f"{MAP}.latLngToContainerPoint([{lat}, {lon}])")
    return point["x"], point["y"]


def readout_at(page, lat, lon):
    page.wait_for_selector("#readout[data-ready]")
    look_at(page, lat, lon, 21)
    x, y = pixel_of(page, lat, lon)
    page.mouse.move(x - 1, y)
    page.mouse.move(x, y)
    return page.inner_text("#readout")
