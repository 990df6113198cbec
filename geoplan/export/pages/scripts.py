"""ES modules made into one script: a page that is opened from disk cannot import any."""

import re
from importlib import resources

_IMPORT = re.compile(r'^import (\{[\w\s,]*\}) from "\./(\w+\.js)";$', re.M)
_EXPORT = re.compile(r"^export (?=(?:async function|function|const) (\w+))", re.M)


def asset(name: str) -> str:
    return (resources.files("geoplan.export") / "assets" / name).read_text("utf-8")


def inlined(entry: str) -> str:
    """An expression whose value is the exports of `entry`. Each module keeps its own scope.

    It knows only `import { a, b } from "./x.js"`, and `export` before a function or a `const`.
    """
    modules: dict[str, str] = {}

    def add(name: str) -> None:
        source = asset(name)
        for _, needed in _IMPORT.findall(source):
            if needed not in modules:
                add(needed)
        body = _EXPORT.sub("", _IMPORT.sub(r'const \1 = modules["\2"];', source))
        exports = ", ".join(_EXPORT.findall(source))
        modules[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'

    add(entry)
    return (
        f'(() => {{\n"use strict";\nconst modules = {{}};\n{"".join(modules.values())}'
        f'return modules["{entry}"];\n}})()'
    )
