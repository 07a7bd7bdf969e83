from datetime import UTC, datetime

import pytest

from trimtab_adapters import Document, read_topology
from trimtab_adapters.maintenance import read_jobs
from trimtab_model import InputError

LINKS = b"id,source,target,srlg,tags\nab,a,b,duct,CID-77\nbc,b,c,duct,\nac,a,c,,\n"
NETWORK = read_topology([Document("links.csv", LINKS)])
HEADER = "name,link,router,srlg,start,end,hours,earliest,latest,zone\n"
TIMES = "DTSTART:20270105T010000Z\nDTEND:20270105T030000Z"


def at(hour, day=5):
    return datetime(2027, 1, day, hour, tzinfo=UTC)


def read(*texts):
    return read_jobs([Document("jobs", text.encode()) for text in texts], NETWORK)


def notice(*lines, sequence=0, times=TIMES):
    fields = ["UID:W1", "X-MAINTNOTE-PROVIDER:fibre.example", "X-MAINTNOTE-MAINTENANCE-ID:W1"]
    fields += [f"SEQUENCE:{sequence}", times, *(lines or ["X-MAINTNOTE-OBJECT-ID:cid-77"])]
    event = "\n".join(fields)
    text = f"BEGIN:VCALENDAR\nVERSION:2.0\nBEGIN:VEVENT\n{event}\nEND:VEVENT\nEND:VCALENDAR\n"
    return text.replace("\n", "\r\n")


def test_rows_with_one_name_are_one_job_in_any_zone():
    one, two = read(
        HEADER + "one,ab,,,2027-01-05T02:00+01:00,2027-01-04 22:00,,,,America/New_York\n"
        "two,,,duct,,,1:30,2027-01-05 10:00 Asia/Tokyo,6 Jan 2027,\none,a>c,b,,,,,,,\n"
    )
    assert (one.links, one.routers, one.start, one.end) == (("ab", "a>c"), ("b",), at(1), at(3))
    assert (two.srlgs, two.hours, two.earliest, two.latest) == (("duct",), 1.5, at(1), at(0, 7))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,ab,,,soon,2027-01-05,,,,", "start: 'soon' is not a time"),
        ("x,abb,,,2027-01-04,2027-01-05,,,,", "unknown link 'abb'"),
        ("x,ab,,,2027-01-05,2027-01-04,,,,", "end, 2027-01-04 00:00 UTC, at or before its start"),
        ("x,ab,,,46392,46393,,,,", "day count"),
        ("x,ab,,,46392.083,46392.125,,,,", "day count"),
        ("x,ab,,,0200,0400,,,,", "0200 has no date"),
        ("x,,,,2027-01-04,2027-01-05,,,,", "needs a link"),
        ("x,ab,,,2027-01-04,,,,,", "needs a start and an end"),
        ("x,ab,,,,,5,2027-01-04T01:00Z,2027-01-04T03:00Z,", "within the 2 from earliest"),
        ("x,ab,,,2027-03-28 02:30,2027-03-29,,,,Europe/Oslo", "clocks of Europe/Oslo change"),
        ("x,ab,,,2027-03-28,2027-03-29,,,,Mars/Base", "not a time zone"),
        ("ok,bc,,,2027-01-03,2027-01-05,,,,", "another start"),
    ],
)
def test_a_bad_row_is_named(row, cause):
    with pytest.raises(InputError, match=f"jobs, line 3: .*{cause}"):
        read(f"{HEADER}ok,ab,,,2027-01-04,2027-01-05,,,,\n{row}\n")


def test_a_notice_is_matched_by_id_or_tag_unless_it_has_no_impact():
    objects = [f"X-MAINTNOTE-OBJECT-ID:{name}" for name in ("cid-77", "B\n C", r"lost\, 9")]
    spared = "X-MAINTNOTE-OBJECT-ID;X-MAINTNOTE-OBJECT-IMPACT=NO-IMPACT:ac"
    times = "DTSTART;TZID=Europe/Oslo:20270105T020000\nDURATION:PT2H"
    (job,) = read("Subject: work\n\n" + notice(*objects, spared, times=times))

    found, missing = job.failures(NETWORK)
    assert (job.name, job.start, job.end) == ("fibre.example W1", at(1), at(3))
    assert ([failure.name for failure in found], [*missing]) == (["ab", "bc"], ["lost, 9"])


def test_the_highest_sequence_stands_in_any_order():
    moved = notice(sequence=2, times=TIMES.replace("0105", "0106"))
    cancelled = notice("X-MAINTNOTE-STATUS:CANCELLED", sequence=3)

    assert [job.start for job in read(moved, notice(sequence=1))] == [at(1, 6)]
    assert [job.cancelled for job in read(notice() + cancelled + moved)] == [True]
    assert read(notice().replace("VERSION:2.0", "METHOD:CANCEL"), notice())[0].cancelled


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (notice()[:-30], "cut short"),
        (notice(times="DTSTART:tonight\nDTEND:20270105T030000Z"), "DTSTART"),
        (notice(times="DTSTART:20270105T030000Z"), "DTEND"),
        (notice(times=TIMES.replace("T03", "T00")), "before its start"),
        (notice(times="DTSTART;TZID=Nowhere:20270105T010000\nDURATION:PT1H"), "Nowhere"),
        (notice("X-MAINTNOTE-OBJECT-ID:ab", "RRULE:FREQ=DAILY"), "repeats"),
    ],
)
def test_a_bad_notice_is_named(text, cause):
    with pytest.raises(InputError, match=rf"jobs, line \d+: .*{cause}"):
        read(text)
