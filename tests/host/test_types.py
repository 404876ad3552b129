"""What a user's type checker makes of `metamux`."""

import ast
from pathlib import Path

import metamux

ROOT = Path(__file__).parents[2]


def test_every_package_says_that_it_is_typed():
    packages = [path.parent for path in ROOT.glob("*/metamux*/__init__.py")]
    assert len(packages) == 6
    assert [each.name for each in packages if not (each / "py.typed").is_file()] == []


def test_type_checkers_see_the_names_that_are_imported_lazily():
    tree = ast.parse((ROOT / "host/metamux_host/__init__.py").read_text())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    assert {name.asname for node in imports for name in node.names} - {None} == set(metamux.__all__)
