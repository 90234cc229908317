"""The reference's entries, in Markdown, from the signatures and docstrings of the public names."""

import inspect
import os
import re
from functools import cache
from pathlib import Path
from typing import Any

import mfcokrig

ROOT = Path(__file__).resolve().parents[1]
_WIDTH = 76


def _is_error(thing: Any) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


@cache
def public() -> dict[str, Any]:
    """Every public function and class, by the name that users write, in the sidebar's order."""
    modules = {"mf": mfcokrig}
    for name in mfcokrig.__all__:
        if inspect.ismodule(module := getattr(mfcokrig, name)):
            modules[f"mf.{name}"] = module
    sidebar = (ROOT / "_quarto.yml").read_text(encoding="utf-8")

    def place(thing: Any) -> tuple[bool, int, bool]:
        listed = sidebar.find(notebook(thing).relative_to(ROOT / "nbs").as_posix())
        return _is_error(thing), listed, inspect.isclass(thing)

    found = {}
    for prefix, module in modules.items():
        things = {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
        things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
        found |= sorted(things.items(), key=lambda item: place(item[1]))
    return found


@cache
def notebook(thing: Any) -> Path:
    """The notebook that defines `thing`, as its module's header names it."""
    module = Path(inspect.getfile(thing))
    header = re.search(r"File to edit: (\S+\.ipynb)", module.read_text(encoding="utf-8"))
    return (module.parent / header[1]).resolve()


def _call(name: str, thing: Any) -> str:
    """How `thing` is called. Types are left out, since the docstrings give shapes instead."""
    if isinstance(thing, property) or _is_error(thing):
        return name
    given = inspect.signature(thing).parameters.values()
    if any(parameter.name.startswith("_") for parameter in given):
        return name  # a result, which only the library makes
    bare = [each.replace(annotation=each.empty) for each in given if each.name != "self"]
    arguments = str(inspect.Signature(bare))[1:-1].replace("'", '"')
    if len(name + arguments) <= _WIDTH:
        return f"{name}({arguments})"
    lines = re.findall(rf"\S.{{0,{_WIDTH - 5}}},(?= |$)", arguments + ",")
    return "\n    ".join([f"{name}(", *lines]) + "\n)"


def _members(thing: Any) -> dict[str, Any]:
    """A class's own and inherited public methods and properties, in the order of their source."""
    ours = [base for base in getattr(thing, "__mro__", ()) if "mfcokrig" in base.__module__]
    return {
        name: getattr(thing, name)
        for base in ours
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
    }


def entry(name: str, thing: Any, shown: dict[Any, str] | None = None) -> str:
    """One name's signature, docstring and members. Members in `shown` are only referred to."""
    shown = {} if shown is None else shown
    parts = [f"```python\n{_call(name, thing)}\n```", inspect.getdoc(thing)]
    shared: dict[str, list[str]] = {}
    for label, member in _members(thing).items():
        if member in shown:
            shared.setdefault(shown[member], []).append(f"`.{label}`")
            continue
        shown[member] = name
        call = " ".join(_call(f".{label}", member).split()).replace("( ", "(").replace(", )", ")")
        parts.append(f"- **`{call}`**  \n  " + inspect.getdoc(member).replace("\n", "\n  "))
    parts += [f"- {', '.join(labels)}: as in `{owner}`." for owner, labels in shared.items()]
    return "\n\n".join(parts)


def all_entries(page: Path) -> str:
    """A section for each namespace, in which each name links to its notebook's examples."""
    parts, shown = [], {}
    for name, thing in public().items():
        if (heading := f"## {name.rpartition('.')[0]}") not in parts:
            parts.append(heading)
        link = Path(os.path.relpath(notebook(thing), page.parent)).as_posix()
        parts += [f"### {name}", entry(name, thing, shown), f"[Explanation and example]({link})"]
    return "\n\n".join(parts)
