"""File sources against a real store, stepped by hand."""

import asyncio
import shutil
import time

import pytest

from tests.support import square
from tests.support.square import append, line
from trimtab.core.wire import snapshot_message, to_json
from trimtab.engine.journal.ledger import Ledger
from trimtab.engine.sources import event_log
from trimtab.engine.sources.event_log import EventLog
from trimtab.engine.sources.files import DemandsFile, TopologyFiles
from trimtab.store.database import Store
from trimtab_adapters import FlowOptions, TopologyOptions, events
from trimtab_model import errors


class Bench:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "events.jsonl"
        self.runner, self.store = asyncio.Runner(), Store(folder / "state")
        square.write_files(folder)
        self.restart()

    def restart(self):
        self.ledger = Ledger("core", self.store, 24)
        self.runner.run(self.ledger.replay())
        self.topology = TopologyFiles(self.ledger, [self.folder / "links.csv"], TopologyOptions())
        self.demands = DemandsFile(self.ledger, self.folder / "demands.csv", 1, FlowOptions())
        self.events = EventLog(self.ledger, self.log, self.topology)
        self.step()

    def step(self):
        for source in 2 * [self.topology, self.demands, self.events]:  # a file must hold still
            self.runner.run(source.attempt())

    def metrics_set(self):
        """The metric of every event so far, which tells whether any was lost or repeated."""
        self.step()
        return [event.metric for event in self.ledger.state.recent_events]


def change(metric):
    return line("metric_change", metric, link="a>b", metric=metric)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.store.close()
    bench.runner.close()


def test_a_line_written_in_pieces_is_taken_once_and_needs_no_line_end(bench):
    append(bench.log, change(2)[:30])
    assert bench.metrics_set() == []
    append(bench.log, change(2)[30:-1])
    assert bench.metrics_set() == [2]
    bench.restart()
    append(bench.log, "\n" + change(3))
    assert bench.metrics_set() == [2, 3]
    assert not bench.events.health.error


def test_a_csv_log_keeps_its_header_across_a_restart(bench, monkeypatch):
    monkeypatch.setattr(event_log, "_UNFINISHED_CSV_SECONDS", 0)
    append(bench.log, "time,kind,link,metric\r\n2024-01-01T00:00:00Z,metric_change,a>b,2\r\n")
    bench.step()
    append(bench.log, "2024-01-01T00:00:01Z,metric_change,a>b,3")
    bench.restart()
    assert bench.metrics_set() == [2, 3]


def rename_and_create(log):
    append(log, change(3))
    log.rename(log.with_name("events.jsonl.1"))
    log.write_text(change(4))


def copy_and_truncate(log):
    append(log, change(3))
    shutil.copy(log, log.with_name("events.jsonl.1"))
    log.write_text(change(4))


def save_from_an_editor(log):
    (copy := log.with_name("new")).write_text(log.read_text() + change(3) + change(4))
    copy.replace(log)


@pytest.mark.parametrize("while_stopped", [False, True])
@pytest.mark.parametrize("rotate", [rename_and_create, copy_and_truncate, save_from_an_editor])
def test_rotation_neither_loses_nor_repeats_a_line(bench, rotate, while_stopped):
    append(bench.log, change(2))
    bench.step()
    rotate(bench.log)
    if while_stopped:
        bench.restart()
    append(bench.log, change(5))
    assert bench.metrics_set() == [2, 3, 4, 5]


def test_a_writer_may_keep_to_the_rotated_file_for_a_while(bench):
    old = bench.log.rename(bench.log.with_name("events.jsonl.1"))
    bench.log.touch()
    bench.step()
    append(old, change(2))
    append(bench.log, change(3))
    assert bench.metrics_set() == [2, 3]


def test_bad_lines_are_reported_and_the_rest_still_count(bench):
    append(bench.log, change(2) + "{oops\n" + line("link_down", link="x>y") + change(3))
    assert bench.metrics_set() == [2, 3]
    assert "events.jsonl, line 2" in bench.events.health.error
    assert bench.events.health.error_count == 2
    append(bench.log, change(4))
    assert bench.metrics_set() == [2, 3, 4]
    assert not bench.events.health.error


def test_a_restart_does_not_let_an_unchanged_snapshot_undo_events(bench):
    append(bench.log, line("link_down"))
    bench.step()
    version = bench.ledger.state.version
    (bench.folder / "links.csv").touch()
    bench.restart()
    assert not bench.ledger.state.network.links[0].up
    assert bench.ledger.state.version == version


def test_demands_for_a_new_router_are_taken_once_the_topology_has_it(bench):
    (bench.folder / "demands.csv").write_text("source,target,rate_bps\na,e,7\n")
    bench.step()
    assert "unknown router 'e'" in bench.demands.health.error
    append(bench.folder / "links.csv", "d,e,1,100\n")
    bench.step()
    assert bench.ledger.state.traffic[0].total_bps == 7
    assert (bench.demands.health.error, bench.demands.health.error_count) == ("", 1)


def test_a_line_written_just_after_an_edit_waits_for_it(bench):
    append(bench.folder / "links.csv", "d,e,1,100\n")
    append(bench.log, line("link_down") + line("link_down", link="d>e"))

    async def story():
        reading = asyncio.create_task(bench.events.attempt())
        while not reading.done():
            await asyncio.sleep(0.05)
            await bench.topology.attempt()

    bench.runner.run(story())
    bench.step()
    down = {link.id for link in bench.ledger.state.network.links if not link.up}
    assert down == {"a>b", "b>a", "d>e", "e>d"}


@pytest.mark.parametrize("while_stopped", [False, True])
def test_an_edit_supersedes_the_metrics_before_it_but_no_failure(bench, while_stopped):
    append(bench.log, change(2) + line("link_down"))
    if not while_stopped:
        bench.step()
    time.sleep(0.02)  # file times tick coarsely
    (bench.folder / "links.csv").write_text(square.LINKS.replace("a,b,1", "a,b,7"))
    bench.restart()
    link = bench.ledger.state.network.links[0]
    assert (link.metric, link.up) == (7, False)
    append(bench.log, line("link_up", 5))
    bench.restart()
    assert bench.ledger.state.network.links[0].up


def test_a_snapshot_file_shows_failures_and_so_supersedes_them(bench):
    snapshot = to_json(snapshot_message(bench.ledger.state.network))
    append(bench.log, line("link_down"))
    bench.step()
    (bench.folder / "links.csv").write_text(snapshot)
    bench.step()
    assert bench.ledger.state.network.links[0].up


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_restart_parses_only_the_head_of_the_log_and_what_is_new(bench, monkeypatch, encoding):
    """Only one early line shows that the day comes first, and it is not in the head."""
    rows = [f"2023-01-01T00:00:00Z,metric_change,a>b,{n}\r\n" for n in range(1, 3001)]
    text = "time,kind,link,metric\r\n" + "".join(rows) + "13/01/2024 10:00,link_up,a>b,\r\n\r\n"
    bench.log.write_bytes(text.encode(encoding))
    bench.step()
    parsed, parse = [], events._event
    monkeypatch.setattr(events, "_event", lambda row: parsed.append(row) or parse(row))
    text += "01/02/2024 10:00,metric_change,a>b,9\r\nnever,link_up,a>b,\r\n"
    bench.log.write_bytes(text.encode(encoding))
    bench.restart()
    assert bench.metrics_set()[-3:] == [3000, None, 9]
    assert bench.ledger.state.recent_events[-1].time.month == 2
    assert "line 3005" in bench.events.health.error
    assert len(parsed) < 400


def test_a_field_that_an_event_does_not_use_cannot_stop_the_log(bench):
    append(bench.log, line("link_down", link="a>b", metric=-1, router="\ud800") + change(2))
    assert bench.metrics_set()[-1] == 2
    append(bench.log, line("link_down", link="c>d", metric=2**40) + change(3))
    assert bench.metrics_set()[-2:] == [None, 3]


def test_a_long_log_of_retired_links_costs_one_search_for_a_near_name(bench, monkeypatch):
    searches = []
    monkeypatch.setattr(errors, "get_close_matches", lambda name, *_, **__: searches.append(name))
    append(bench.log, "".join(line("link_down", link=f"old{n}") for n in range(500)) + change(2))
    assert bench.metrics_set() == [2]
    assert "line 1: unknown link 'old0' (and 499 more lines)" in bench.events.health.error
    assert searches == ["old0"]


def test_a_log_is_followed_once_it_exists(bench):
    bench.log.unlink()
    bench.restart()
    assert "No such file" in bench.events.health.error
    append(bench.log, change(2))
    assert (bench.metrics_set(), bench.events.health.error) == ([2], "")
