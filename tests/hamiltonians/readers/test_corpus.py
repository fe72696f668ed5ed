"""No reader narrows: what a release read rightly is still read."""

import pytest

from dbtfd_compile.hamiltonians.paulis import label
from tests.hamiltonians.readers.corpus import CORPUS


@pytest.mark.parametrize("release", CORPUS)
def test_what_a_release_read_rightly_still_reads(read, release):
    for text, terms in CORPUS[release]:
        h = read(text)
        found = {"I": h.constant} | {label(string): value for string, value in h.terms}
        assert found == pytest.approx({"I": 0} | terms), text
