import json
import re
import signal
from datetime import UTC, datetime, timedelta

import pytest

from tests.adapters.test_maintenance import notice
from tests.support import square
from trimtab_model import Event, EventKind

NOW = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
MIDNIGHT = NOW.replace(hour=0) + timedelta(days=2)
JSON = {"Content-Type": "application/json"}
HEADER = "name,link,start,end,hours,earliest,latest\n"


def at(hour):
    return f"{MIDNIGHT + timedelta(hours=hour):%FT%TZ}"


def history(days=21):
    """It peaks at 60 each evening, is quietest at 04:00, and grows by half each year."""
    rows = ["time,source,target,rate_bps"]
    for age in range(24 * days):
        time = NOW - timedelta(hours=age)
        rate = {20: 60, 4: 10}.get(time.hour, 30) * 1.5 ** (-age / 8766)
        rows.append(f"{time:%FT%TZ},a,d,{rate}")
    return "\n".join(rows) + "\n"


@pytest.fixture
def files(write, tmp_path):
    square.write_files(tmp_path)
    return tmp_path / "links.csv", "--demands", write("demands.csv", history())


def test_a_forecast_dates_links_writes_demands_and_feeds_capacity(cli, files, write, tmp_path):
    answer = cli("forecast", *files, "--out", tmp_path / "out", "--hours", 24, "--json").json
    assert answer["growth_per_year"] == pytest.approx(0.5, abs=0.001)
    date = datetime.fromisoformat(answer["links"][0]["intact"]["date"]).replace(tzinfo=UTC)
    assert (date - NOW).days == pytest.approx(259, abs=2)  # 60 * 1.5 ** (259 / 365.25) = 80
    assert "Under a failure, " in answer["summary"]
    future = cli("simulate", files[0], "--demands", tmp_path / "out/forecast.csv", "--json").json
    assert future["max_utilization"] == pytest.approx(0.6, abs=0.001)

    words = "capacity", *files, "--target", 0.8, "--module", 100, "--max-changes", 0, "--json"
    peak = cli(*words, "--forecast").json
    assert (peak["growth"], peak["max_utilization_before"]) == pytest.approx((0.5, 0.9), abs=0.001)
    usual = cli(*words, "--forecast", "--percentile", 95).json
    assert usual["max_utilization_before"] == pytest.approx(0.45, abs=0.001)

    write("demands.csv", history(days=7))
    short = cli("forecast", *files, "--json").json
    assert (short["growth_per_year"], short["doubts"][0]["kind"]) == (0, "short_history")
    assert "needs 14 days" in cli(*words, "--forecast").err


def test_a_forecast_names_the_links_that_it_takes_to_stay_down(cli, files, write):
    write("links.csv", "source,target,capacity_bps,status\na,d,100,up\na,b,100,down\n")
    assert "stay down: a>b" in cli("forecast", *files).out


def test_a_folder_of_notices_is_read_whatever_the_case_of_their_endings(cli, files, write):
    folder = write("W1.ICS", notice("X-MAINTNOTE-OBJECT-ID:a>c")).parent
    (job,) = cli("calendar", *files, "--jobs", folder, "--json").json["jobs"]
    assert job["name"] == "fibre.example W1"


def test_bookings_are_kept_judged_again_and_shown(cli, serve, files, write):
    daemon = serve(square.FILES + "weights.seconds = 0.3\nrelays.enabled = false\n")

    def run(*words):
        return cli(*words, "--server", daemon.grpc)

    def booked():
        return {job.name: job for job in daemon.client.calendar().jobs}

    def supplier(*lines, sequence):
        times = f"DTSTART:{at(20)}\nDTEND:{at(21)}".replace("-", "").replace(":00:00", "0000")
        return write("notice.ics", notice(*lines, sequence=sequence, times=times))

    assert daemon.client.forecast().growth_per_year == pytest.approx(0.5, abs=0.001)
    jobs = write("jobs.csv", f"{HEADER}card,a>b,,,1,{at(0)},{at(24)}\n")
    (job,) = run("book", jobs, "--json").json["jobs"]
    assert (job["start"], job["safe"], job["booked"]) == (at(4), True, True)
    on_c = "X-MAINTNOTE-OBJECT-ID:a>c", "X-MAINTNOTE-OBJECT-ID:other"
    assert "other" in run("book", supplier(*on_c, sequence=1)).out

    write("jobs.csv", f"{HEADER}new,c>d,{at(30)},{at(31)},,,\nlate,c>d,,,1,{at(4)},{at(5)}\n")
    assert "nothing was booked. late: It cannot be placed: it has card in" in run("book", jobs).err
    assert "did you mean 'card'" in run("book", "--cancel", "cart").err
    daemon.stop(signal.SIGKILL)
    daemon.start()
    assert booked().keys() == {"card", "fibre.example W1"}
    drain = run("drain", "--link", "b>d", "--iterations", 5, "--json").json
    assert re.search("during card, .* it cuts off b", drain["doubts"][0]["summary"])

    daemon.until(lambda: daemon.metric("trimtab_booking_safe", booking="card") == 1)
    daemon.client.push_events([Event(time=datetime.now(UTC), kind=EventKind.LINK_DOWN, link="c>d")])
    daemon.until(lambda: daemon.metric("trimtab_booking_safe", booking="card") == 0)
    daemon.client.push_events([Event(time=datetime.now(UTC), kind=EventKind.LINK_UP, link="c>d")])

    # The plan moves the traffic to c, and the supplier's work would send it back.
    write("links.csv", square.LINKS.replace(",100", ",20"))
    daemon.until(
        lambda: any(
            doubt.kind == "booked_work" and "fibre.example W1" in doubt.summary
            for plan in daemon.client.recommendations()
            for doubt in plan.doubts
        )
    )

    run("book", supplier("X-MAINTNOTE-STATUS:CANCELLED", sequence=2))
    assert "Passed over" in run("book", supplier(*on_c, sequence=1)).out
    assert booked().keys() == {"card"}

    run("book", write("jobs.csv", f"{HEADER}now,b>d,{NOW:%FT%TZ},{at(0)},,,\n"))
    daemon.client.push_events([Event(time=datetime.now(UTC), kind=EventKind.LINK_DOWN, link="d>b")])
    assert booked()["card"].safe  # b>d is due back before a>b goes
    assert "it cuts off b" in run("book", "--cancel", "now").out
    assert [event.planned_job for event in daemon.client.state().recent_events] == ["", "", "now"]
    assert "link_down, planned (now)" in run("timeline").out

    for query, said in (
        (f"calendar&link=a>c&start={at(4)}&end={at(6)}", "Not safe: card, This job."),
        ("forecast", "Traffic grows by 50.0% a year."),
    ):
        status, text = daemon.get(f"/console/answer?ask={query}", JSON, b"{}")
        assert status == 200 and said in text and json.loads(text)["scenes"], text
