"""What numba compiles wrongly must not be in a kernel, and its bounds checks must work."""

import ast
import os
import sys

import numpy as np
import pytest

from haploom.align.local.kmer_index import sample_kmers
from haploom.core.bases import as_bases
from running import BIN, ROOT, run


def is_kernel(node):
    """Whether a node is a function with one of the decorators of `core/kernels/jit.py`."""
    if not isinstance(node, ast.FunctionDef):
        return False
    return any("kernel" in ast.dump(decorator) for decorator in node.decorator_list)


def kernels():
    """Yield the name and the syntax tree of each kernel in the package."""
    for path in sorted((ROOT / "bin/haploom").rglob("*.py")):
        for node in filter(is_kernel, ast.walk(ast.parse(path.read_text()))):
            yield f"{path.name}:{node.name}", node


def has_comprehension(function):
    return any(isinstance(node, ast.ListComp | ast.Lambda) for node in ast.walk(function))


def stores_into_an_array(function):
    subscripts = (node for node in ast.walk(function) if isinstance(node, ast.Subscript))
    return any(isinstance(subscript.ctx, ast.Store) for subscript in subscripts)


def test_no_kernel_has_both_a_comprehension_and_a_store_into_an_array():
    """After a comprehension, numba drops a store that it takes for dead, as into a list's array."""
    found = list(kernels())
    assert len(found) > 50
    assert not [
        name
        for name, function in found
        if has_comprehension(function) and stores_into_an_array(function)
    ]


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="for make test-bounds")
def test_bounds_checks_reach_the_kernels():
    too_short = np.zeros(0, np.uint64), np.zeros(0, np.int64)
    with pytest.raises(IndexError):
        sample_kmers(as_bases("ACGT"), 3, 1, *too_short)


def test_with_an_untested_numba_release_kernels_run_and_are_cached_without_the_shortcuts(tmp_path):
    script = (
        "import sys, numba; numba.__version__ = '0.99.0'\n"
        "from haploom.align.base.cigar import gapless, length_of\n"
        "from haploom.core.bases import as_bases\n"
        "print(length_of(gapless(as_bases('ACGTAC'), as_bases('ACTTAC'))).tolist())\n"
        "assert 'haploom.core.kernels.numba_shortcuts' not in sys.modules "
        "and not numba.config.CACHE_DIR"
    )
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    first, second = (run(sys.executable, "-c", script, env=environment).stdout for _ in range(2))
    assert first.endswith("[2, 1, 3]\n")
    assert second.endswith("[2, 1, 3]\n")
    assert f"data saved to '{tmp_path}" in first
    assert "data loaded" in second
    assert "data saved" not in second


def test_a_command_says_once_that_it_compiles(built, tmp_path):
    environment = {**os.environ, "HAPLOOM_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    command = BIN / "haploom", "verify", built.folder, "-t", 2
    first, second = (run(*command, env=environment) for _ in range(2))
    assert "The first `verify` compiles its kernels" in first.stderr
    assert "Compile kernels: done" in first.stderr
    assert "ompil" not in second.stderr
    assert "data saved" not in second.stdout
