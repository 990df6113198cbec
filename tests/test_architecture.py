import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import geoplan

PACKAGE = Path(geoplan.__file__).parent
# A module may import from its own line and those below it.
LAYERS = [
    "__init__ __main__ cli",
    "app",
    "indoor",
    "export fetching",
    "placement routes",
    "network",
    "calibration",
    "readers",
    "models",
    "radio",
    "geometry",
    "_compiled _types _version errors memory notes parallel processes settings writing",
]
DEPTH = {name: depth for depth, line in enumerate(LAYERS) for name in line.split()}


MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    """Wherever the import stands: inside a function, or for the type checker alone."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            inside = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in inside)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported_by(path)) & MODULES.keys() for name, path in MODULES.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


def test_nothing_reaches_into_another_objects_private_attributes():
    reaching = [
        f"{path.name}: {ast.unparse(node)}"
        for path in MODULES.values()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and ast.unparse(node.value) not in ("self", "cls")
        and node.attr != "_worksheet_path"  # openpyxl tells in no other way where a sheet is kept
    ]
    assert not reaching


def test_imports_run_one_way():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in (name.split(".") for name in imported_by(path)):
            # `geoplan` alone is the public interface, which the command line and the app use.
            if top == "geoplan" and (DEPTH[rest[0]] if rest else DEPTH["app"]) < DEPTH[own]:
                upward.append((path.name, *rest))
    assert not upward


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    for module in (geoplan, geoplan.indoor):
        assert [name for name in module.__all__ if f"`{name}`" not in manual] == []
        assert all(hasattr(module, name) for name in module.__all__)
