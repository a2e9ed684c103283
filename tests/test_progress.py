"""No long wait passes in silence."""

import io
import time

from fbilib import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def shortened(monkeypatch, stream):
    monkeypatch.setattr("sys.stderr", stream)
    for name in "_TICK", "_PATIENCE", "_LONGEST_SILENCE":
        monkeypatch.setattr(progress, name, 0.01)
    return stream


def test_silent_work_says_what_it_is_and_then_stops_saying_so(monkeypatch):
    log = shortened(monkeypatch, io.StringIO())
    with progress.heartbeat(lambda: 0), progress.bar("Intervals", 3):
        assert eventually(lambda: " s: Intervals\n" in log.getvalue())
    said = log.getvalue()
    time.sleep(0.05)
    assert said.startswith("Still working after") and log.getvalue() == said


def test_work_that_keeps_writing_is_not_interrupted(monkeypatch):
    log = shortened(monkeypatch, io.StringIO())
    with progress.heartbeat(time.monotonic):
        time.sleep(0.1)
    assert not log.getvalue()


def test_a_bar_appears_during_its_first_slow_item(monkeypatch):
    terminal = shortened(monkeypatch, Terminal())
    for _ in progress.tracked([1], "Profiling"):
        assert eventually(lambda: terminal.getvalue().count("Profiling:   0%") > 1)
