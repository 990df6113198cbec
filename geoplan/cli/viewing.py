"""--open, for the commands that write a map."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from geoplan.cli.console import say
from geoplan.settings.setting import Setting

OPEN = Setting(
    "open",
    kind=bool,
    default=False,
    help="Open the result in a browser, and serve it until you press Ctrl+C. Maps then show "
    "OpenStreetMap as their background.",
)
Open = Annotated[bool, OPEN]


def open_map(files: Iterable[Path]) -> None:
    """Serve the page among these files until Ctrl+C."""
    import threading
    import webbrowser

    from geoplan.export.pages.viewing import PageServer

    page = next((path for path in files if path.suffix.lower() == ".html"), None)
    if page is None:
        say("Warning: no .html map was written, so --open has nothing to show.", error=True)
        return
    with PageServer(page) as server, suppress(KeyboardInterrupt):
        say(f"{page} is at {server.url}. Press Ctrl+C to stop.")
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
