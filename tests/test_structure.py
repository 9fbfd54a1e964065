"""The shape of the code: no import circles, one class for each name, and small packages that say what they hold."""

import ast
from collections import Counter, defaultdict

import grimp
import networkx as nx

from tests.running import ROOT

PACKAGES = ("services", "rsrp", "depot", "shared", "benchmarks")
SOURCES = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count."""
    found = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = nx.DiGraph((name, to) for name in found.modules for to in found.find_modules_directly_imported_by(name))
    tangles = [imports.subgraph(names) for names in nx.strongly_connected_components(imports) if len(names) > 1]
    assert [" -> ".join(name for name, _ in nx.find_cycle(tangle)) for tangle in tangles] == []


def test_no_class_name_is_defined_twice():
    files = defaultdict(list)
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                files[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}


def test_no_folder_has_twenty_modules():
    """Fifteen is the aim, and this is the limit."""
    sizes = Counter(path.parent for path in SOURCES if path.name != "__init__.py")
    assert {str(folder): size for folder, size in sizes.items() if size >= 20} == {}


def test_every_package_says_what_belongs_in_it():
    inits = {path.with_name("__init__.py") for path in SOURCES}
    assert [path for path in inits if not (path.exists() and ast.get_docstring(ast.parse(path.read_bytes())))] == []
