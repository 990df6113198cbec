"""The default model. docs/multipath.md explains it, and gives the source of each constant.

Three kinds of path reach a receiver outdoors, and their powers add:

- the straight path, bent over whatever is in its way (`straight.py`);
- rays that walls reflect and scatter (`geometry/rays/`);
- what the clutter that no map shows scatters into the shadows (`clutter.py`).

`outdoors.py` adds them up, and `indoors.py` takes them through the walls.
"""
