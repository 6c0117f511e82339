from types import SimpleNamespace

from service.daemon.page.history import MOST_ENTRIES, History


def noted(commands):
    history = History()
    for t, command in enumerate(commands):
        history.note(SimpleNamespace(t=t, time=1000 + t, command=command))
    return [(entry["name"], entry["time"], entry["seconds"]) for entry in history.view()["entries"]]


def test_each_command_is_one_entry_even_with_no_gap_before_the_next():
    assert noted([None, "a", "a", "b", None, "b"]) == [("b", 1005, None), ("b", 1003, 1), ("a", 1001, 2)]


def test_only_the_newest_are_kept():
    entries = noted(["a", None] * 200)
    assert (len(entries), entries[0]) == (MOST_ENTRIES, ("a", 1398, 1))
