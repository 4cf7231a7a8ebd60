import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionodesk.errors import IonoDeskError
from ionodesk.study.archive.spool import CACHE_KB, Spool

TEXT_KEYS = st.text(st.sampled_from("ab\0é\udc80\U0001f600"), max_size=2)
NUMBER_KEYS = st.sampled_from([-1, -0.5, 0, 0.0, 2, 10, 1e9 + 0.001])


def edits(keys):
    return st.lists(st.tuples(st.sampled_from(["add", "put", "add_first"]), keys))


@given(edits(TEXT_KEYS) | edits(NUMBER_KEYS))
def test_it_holds_what_a_dict_of_lists_would(made):
    spool, plain = Spool(), {}
    for value, (how, key) in enumerate(made):
        getattr(spool, how)(key, value)
        before = plain.get(key, [])
        plain[key] = {"add": [*before, value], "put": [value], "add_first": before or [value]}[how]
    expected = [value for key in sorted(plain) for value in plain[key]]
    assert (list(spool), len(spool), list(spool.onward(2))) == (expected, len(expected), expected[2:])
    assert all(key in spool and list(spool.under(key)) == values for key, values in plain.items())
    assert "other" not in spool


def test_one_far_larger_than_its_cache_is_read_whole_by_several_threads():
    spool, count, read = Spool(), 8 * CACHE_KB, []
    for number in reversed(range(count)):
        spool.add(number, (number, bytes(1024)))
    threads = [threading.Thread(target=lambda: read.append([n for n, _ in spool])) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert read == [list(range(count))] * 4


def test_a_full_disk_is_named_and_no_part_is_passed_off_as_the_whole():
    spool = Spool()
    spool.add(0, "first")
    spool._database.execute("PRAGMA max_page_count = 4")
    with pytest.raises(IonoDeskError, match=r"temporary folder \(database or disk is full\)"):
        spool.add(1, bytes(100_000))
    with pytest.raises(IonoDeskError, match="temporary folder"):
        list(spool)
