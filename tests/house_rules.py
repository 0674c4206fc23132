"""Rules for import-linter, which pyproject.toml names."""

import ast
import collections
import graphlib
from pathlib import Path

from importlinter import Contract, ContractCheck, output

ROOT = Path(__file__).parents[1]


class Rule(Contract):
    def check(self, graph, verbose):
        imports = {
            module: graph.find_modules_directly_imported_by(module) & graph.find_descendants("epicore")
            for module in graph.modules
        }
        for stub in ROOT.glob("epicore/*/**/__init__.pyi"):  # What a package imports on first use.
            package = ".".join(stub.relative_to(ROOT).parts[:-1])
            imports[package] |= {f"{package}.{line.module}" for line in ast.parse(stub.read_text()).body}
        faults = list(self.faults(imports))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


def folder_of(module):
    return module if ROOT.joinpath(*module.split(".")).is_dir() else module.rpartition(".")[0]


class ThroughTheDoor(Rule):
    """A module may import those of its own folder. Any other folder is reached through its `__init__`."""

    def faults(self, imports):
        for importer, modules in imports.items():
            for module in modules:
                home, here = module.rpartition(".")[0], folder_of(importer)
                is_door = folder_of(module) == module
                if not is_door and not module.rpartition(".")[2].startswith("_"):
                    continue  # A public module, such as theory.zhang.
                if not (home == here or (is_door and here.startswith(f"{home}."))):
                    yield f"{importer} imports {module}"


class NoCircle(Rule):
    def faults(self, imports):
        try:
            graphlib.TopologicalSorter(imports).prepare()
        except graphlib.CycleError as circle:
            yield " is imported by ".join(circle.args[1])


class PrivateToItsPackage(Rule):
    """An attribute with an underscore is used only in the package that defines it."""

    # Named tuples' own methods, and a function of `os`.
    DOCUMENTED = frozenset(("_asdict", "_exit", "_fields", "_make", "_replace"))
    # These patch other libraries, and tests/test_private_names.py guards them.
    PATCHING = (
        *("_base/_jit.py", "cli/_server.py", "plots/charts/_style.py", "plots/files/_save.py"),
        *("ui/parts/_panel.py", "ui/parts/_shortcuts.py"),
    )

    def faults(self, imports):
        trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(ROOT.glob("epicore/*/**/*.py"))}
        defined, below = collections.defaultdict(set), collections.defaultdict(set)
        for path, tree in trees.items():
            defined[package_of(path)].update(attributes_defined(tree))
        for importer, modules in imports.items():
            below[".".join(importer.split(".")[1:2])].update(module.split(".")[1] for module in modules)
        for path, tree in trees.items():
            if path.relative_to(ROOT / "epicore").as_posix() in self.PATCHING:
                continue
            here = package_of(path)
            # With no types to go by, a name that an imported package has too may be theirs.
            theirs = set().union(*(defined[other] for other in below[here] - {here}))
            for line, owner, name in attributes_used(tree):
                is_private = (
                    name.startswith("_")
                    and name.isidentifier()
                    and not name.endswith("__")
                    and name not in self.DOCUMENTED
                )
                if is_private and (name not in defined[here] or (name in theirs and owner not in ("self", "cls"))):
                    yield f"{path.relative_to(ROOT)}:{line} uses {name}; if packages share it, give it a plain name"


def package_of(path):
    return path.relative_to(ROOT).parts[1]


def attributes_defined(tree):
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for member in owner.body:
            targets = getattr(member, "targets", [getattr(member, "target", member)])
            yield from (getattr(each, "id", getattr(each, "name", "")) for each in targets)
        for node in ast.walk(owner):
            if (
                isinstance(node, ast.Attribute)
                and isinstance(node.ctx, ast.Store)
                and ast.unparse(node.value) == "self"
            ):
                yield node.attr


def attributes_used(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.lineno, getattr(node.value, "id", ""), node.attr
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("getattr", "hasattr", "setattr"):
            yield node.lineno, getattr(node.args[0], "id", ""), ast.unparse(node.args[1]).strip("'")


class NoRepeatByBoolean(Rule):
    """A list, a tuple or a text is left out with an `if`, and not by multiplying it by a boolean."""

    def faults(self, imports):
        trees = {path: ast.parse(path.read_text("utf-8")) for path in sorted(ROOT.glob("epicore/*/**/*.py"))}
        for path, line in repeats_by_boolean(trees):
            yield f"{path.relative_to(ROOT)}:{line} multiplies a list, tuple or text by a boolean; write an if"


LITERALS = dict.fromkeys((ast.List, ast.ListComp, ast.Tuple, ast.JoinedStr), "sequence") | {ast.Compare: "boolean"}
CALLS = dict.fromkeys(("str", "list", "tuple", "sorted", "join"), "sequence")
CALLS |= dict.fromkeys(("bool", "any", "all", "isinstance", "startswith", "endswith", "isdisjoint"), "boolean")


def kind_of(node, named):
    """Whether an expression shows itself to be a "sequence" or a "boolean". `named` has the kinds of some names."""
    match node:
        case ast.Constant(value):
            return {str: "sequence", bool: "boolean"}.get(type(value))
        case ast.Name(name) | ast.Attribute(attr=name):
            return named.get(name)
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
            return CALLS.get(name, named.get(name))
        case ast.UnaryOp(ast.Not()):
            return "boolean"
        case ast.BoolOp(values=[*_, last]) | ast.IfExp(body=last):
            return kind_of(last, named)
        case ast.BinOp(left, ast.Add(), right) if "sequence" in (kind_of(left, named), kind_of(right, named)):
            return "sequence"
    return LITERALS.get(type(node))


def declared_kinds(tree):
    """Each name with its kind, wherever a hint or an assignment gives one."""
    for node in ast.walk(tree):
        match node:
            case ast.arg(name, hint) | ast.AnnAssign(ast.Name(name), hint) | ast.FunctionDef(name, returns=hint) if (
                hint
            ):
                yield name, CALLS.get(ast.unparse(hint).partition("[")[0])
            case ast.Assign([ast.Name(name)], ast.Call(args=[ast.Attribute(attr="Boolean"), *_])):
                yield name, "boolean"
            case ast.Assign([ast.Name(name) | ast.Attribute(attr=name)], value):
                yield name, kind_of(value, {})
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                yield from ((ast.unparse(t), kind_of(v, {})) for t, v in zip(targets, values, strict=False))


def repeats_by_boolean(trees):
    """The file and line of each. A name has the kind that its own file gives it, or else any file's, if a boolean."""
    declared = {path: {name: kind for name, kind in declared_kinds(tree) if kind} for path, tree in trees.items()}
    booleans = {name: kind for own in declared.values() for name, kind in own.items() if kind == "boolean"}
    for path, tree in trees.items():
        named = booleans | declared[path]
        for node in ast.walk(tree):
            match node:
                case ast.BinOp(one, ast.Mult(), other) | ast.AugAssign(one, ast.Mult(), other):
                    if {kind_of(one, named), kind_of(other, named)} == {"sequence", "boolean"}:
                        yield path, node.lineno
