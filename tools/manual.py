"""MkDocs hooks: the reference, made from the commands' help and the docstrings, and the menu."""

import html
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import geoplan
from geoplan.cli import app
from geoplan.cli.command import GroupedCommand

ROOT = Path(__file__).parents[1]
# A table's cell is narrow, and a flag that is broken at its hyphen cannot be read.
STYLE = ".md-typeset td code { display: inline-block; word-break: normal; }"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    written = [file.src_uri for file in files.documentation_pages()]
    sections = {title: pages for section in config.nav or () for title, pages in section.items()}
    listed = {_target(entry) for pages in sections.values() for entry in pages}
    sections["Reference"][:] = [
        entry for entry in sections["Reference"] if _target(entry) in written
    ]
    sections["Reference"] += [name for name in written if name not in listed]

    for heading, pages in (("Python", _python_pages()), ("Commands", _command_pages())):
        menu = []
        for title, text in pages:
            name = f"reference/{heading}/{title}.md".lower().replace(" ", "-")
            files.append(File.generated(config, name, content=text))
            menu.append({title: name})
        sections["Reference"].append({heading: menu})

    for notebook in ROOT.glob("notebooks/*.ipynb"):
        name = f"notebooks/{notebook.name}"
        files.append(File.generated(config, name, abs_src_path=str(notebook)))
    files.append(File.generated(config, "manual.css", content=STYLE))
    config.extra_css.append("manual.css")
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """The notebooks are beside docs/ in the repository, and inside it on the site."""
    return markdown.replace("../notebooks/", "notebooks/")


def on_page_content(content: str, **_: Any) -> str:
    """Docstrings cite in numpydoc's way, which Markdown does not know."""
    content = re.sub(r"(?m)^\.\. (?=\[\d+\])", "<br>", content.replace("<p>.. [", "<p>["))
    return re.sub(r"(\[\d+\])_", r"\1", content)


def _target(entry: str | dict[str, str]) -> str:
    return entry if isinstance(entry, str) else next(iter(entry.values()))


def _python_pages() -> Iterator[tuple[str, str]]:
    def page(title: str, module: Any, names: list[str]) -> tuple[str, str]:
        entries = (f"::: {module.__name__}.{name}" for name in names)
        return title, "\n\n".join([f"# {title}", *entries])

    for title, is_kind in (("Functions", inspect.isroutine), ("Classes", inspect.isclass)):
        yield page(title, geoplan, [n for n in geoplan.__all__ if is_kind(getattr(geoplan, n))])
    for module in (geoplan.models, geoplan.indoor):
        yield page(module.__name__, module, module.__all__)


def _command_pages() -> Iterator[tuple[str, str]]:
    root: Any = typer.main.get_command(app)
    context = root.context_class(root, info_name="geoplan")
    for name, command in root.commands.items():
        yield name, "\n".join(_describe(command, name, context, 1))


def _describe(command: Any, name: str, parent: Any, level: int) -> Iterator[str]:
    context = command.context_class(command, info_name=name, parent=parent)
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"{'#' * level} {context.command_path}\n\n```text\n{usage}\n```\n"
    text, _, example = inspect.cleandoc(command.help or "").partition("Example: ")
    yield from (f"{_plain(paragraph)}\n" for paragraph in text.split("\n\n"))
    if example:
        yield f"Example:\n\n```text\n{' '.join(example.split())}\n```\n"
    groups = command.option_groups(context) if isinstance(command, GroupedCommand) else {}
    for heading, records in groups.items():
        yield f"{'#' * (level + 1)} {heading}\n\n| Name | Meaning |\n|---|---|"
        for flag, meaning in records:
            yield f"| `{flag.partition(' <')[0]}` | {_plain(meaning)} |"  # less the Python type
        yield ""
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from _describe(subcommand, child, context, level + 1)


def _plain(text: str) -> str:
    """Help is not Markdown, so its signs stand for themselves."""
    words = html.escape(" ".join(text.replace("\b", "").split()), quote=False)
    escaped = re.sub(r"([\\`*_\[\]|])", r"\\\1", words)
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", escaped)
