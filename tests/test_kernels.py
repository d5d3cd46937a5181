"""What numba is known to compile wrongly must not be in a kernel."""

import ast

from running import ROOT


def kernels():
    for path in sorted((ROOT / "bin/haploom").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef) and "kernel" in ast.dump(
                ast.Tuple(node.decorator_list)
            ):
                yield f"{path.name}:{node.name}", list(ast.walk(node))


def test_no_kernel_has_both_a_comprehension_and_a_store_into_an_array():
    """After a comprehension, numba drops a store that it takes for dead, as into a list's array."""
    found = dict(kernels())
    assert len(found) > 50
    assert not [
        name
        for name, nodes in found.items()
        if any(isinstance(node, ast.ListComp | ast.Lambda) for node in nodes)
        and any(
            isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store) for node in nodes
        )
    ]
