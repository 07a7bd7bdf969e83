import unicodedata
from datetime import UTC, datetime

import pytest

from tests.support.formats import demands, document, topology
from trimtab_adapters import read_demands
from trimtab_adapters.spelling.values import parse_rate, parse_time
from trimtab_adapters.tables.sources import read_sources
from trimtab_model import InputError

CLEAN = """source,target,metric,capacity_bps,delay_ms
Zürich,Oslo,1200,2500000000,12.5
Oslo,Bern,3,1100000000,1.234
"""
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")
SMALL_UNITS = "Zürich,Oslo,1200,2.5,12500\nOslo,Bern,3,1.1,1234\n"

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("2500000000", '"2,500,000,000"'),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u00a0200"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "Markdown": f"```\n{HEADER}\n-,-,-,-,-\n{BODY}```\n".replace(",", "|"),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "words": f"Source,Target,Metric,Capacity Bps,Delay Ms\n{BODY}",
    "synonyms": f"From,DST,cost,Bandwidth,latency\n{BODY}",
    "title": f'Links from source to target, "draft\n,,,,\nsep=,\n{CLEAN}',
    "empty rows": CLEAN.replace("\n", "\n,,,,\n  \n"),
    "remarks with commas": f"{CLEAN}# checked, in March\n# Oslo,Rome,5,1G,2\n",
    "totals": f"{CLEAN}Total,,1203,3600000000,13.734\n",
    "repeated header": CLEAN.replace("12.5\n", f"12.5\n{HEADER}\n"),
    "extra columns": CLEAN.replace("_ms\n", "_ms,address,protocol\n").replace(
        "5\n", "5,Main Street,MPLS\n"
    ),
    "units in brackets": f"source,target,metric,capacity (Gbit/s),delay [µs]\n{SMALL_UNITS}",
    "units as suffixes": f"source,target,metric,capacityGbps,delay_us\n{SMALL_UNITS}",
    "a row of units": f"source,target,metric,capacity,delay\n,,,Gbps,(us)\n{SMALL_UNITS}",
    "units in cells": CLEAN.replace("1100000000", "1.1G").replace("12.5", "12500 us"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_gives_the_same_links_however_it_was_saved(way):
    assert topology(SAVED[way]).links == topology(CLEAN).links


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Новосибирск", "cp1251"),
        ("Омск", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("Białystok", "cp1250"),
        ("Besançon", "cp1252"),
        ("東京データ", "cp932"),
        ("上海", "gb18030"),
        ("广州深圳武汉", "gb18030"),
        ("台北高雄", "big5"),
        ("서울부산대전광주", "cp949"),
    ],
)
def test_a_guessed_code_page_is_named(name, encoding):
    network = topology(f"source,target\n{name},b\n".encode(encoding))
    assert network.routers[0].name == name
    assert f"read as {encoding}" in network.warnings[-1]


@pytest.mark.parametrize(("name", "encoding"), [("北京", "gb18030"), ("서울", "cp949")])
def test_names_that_fit_several_code_pages_are_refused(name, encoding):
    with pytest.raises(InputError, match=rf"line 3: .*{encoding}.*save it as UTF-8"):
        topology(f"source,target\na,b\n{name},b\n".encode(encoding))


def test_a_doubtful_code_page_outside_the_names_is_only_noted():
    network = topology("source,target,remark\na,b,北京\n".encode("gb18030"))
    assert len(network.links) == 2
    assert "could be gb18030" in network.warnings[-1]


def test_a_router_that_looks_like_a_remark_is_noted():
    assert "'#a' is read as a router" in topology("source,target\n#a,b\n").warnings[-1]


def test_a_router_called_like_a_total_keeps_its_last_row():
    network = topology("source,target\n7,SUM\nSUM,8\n")
    assert len(network.links) == 4
    assert demands("source,target,rate\n7,8,1\nSUM,7,2\n", network)[-1] == ("SUM", "7", 2)
    matrix = ",7,SUM,Total\n7,-,1,1\nSUM,2,-,2\nTotal,2,1,3\n"
    assert demands(matrix, network) == [("7", "SUM", 1), ("SUM", "7", 2)]
    sources = read_sources(document("router,rate\n7,1\nSUM,2\n"), network)
    assert [source.router for source in sources] == ["7", "SUM"]


@pytest.mark.parametrize(
    ("heading", "cell", "bps"),
    [
        ("rate (Mbps)", "2", 2e6),
        ("rate_gbps", "2", 2e9),
        ("RATE_MBPS", "2", 2e6),
        ("Traffic in kbit/s", "2", 2e3),
        ("rate [MB/s]", "2", 16e6),
        ("rate_MBps", "2", 16e6),
        ("rate (Bps)", "2", 16),
        ("rate_bytes_per_second", "2", 16),
        ("Mbps", "2", 2e6),
        ("rate (Mbps)", "2G", 2e9),
        ("rate_bps", "2 MiB/s", 2**24),
    ],
)
def test_a_unit_in_the_header_applies_to_bare_numbers(heading, cell, bps):
    assert demands(f"src,dst,{heading}\na,b,{cell}\na,b,{cell}\n") == [("a", "b", bps)] * 2


@pytest.mark.parametrize("text", ["10GB", "10 pps", "fast", "-1", "nan", "1e999", "", "1,2,3"])
def test_what_is_no_rate_is_refused(text):
    with pytest.raises(InputError):
        parse_rate(text)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T13:30:00Z",
        "2026-03-14 19:00+05:30",
        "2026/3/14 13:30",
        "14.03.2026 13:30",
        "3/14/26 1:30 PM",
        "14-Mar-2026 13:30:00",
        "Sat, 14 Mar 2026 13:30:00 GMT",
        "March 14, 2026 2:30 pm GMT+1",
        "2026-03-14 14:30 CET",
        "20260314-1330",
        "1773495000",
        "1773495000000",
    ],
)
def test_times_are_read_as_people_spell_them(text):
    assert parse_time(text) == datetime(2026, 3, 14, 13, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["13:30", "March 14", "2026-14-03", "46095.5625", "2026-03-14 13:30 IST", "x"]
)
def test_a_time_is_never_completed_by_guessing(text):
    with pytest.raises(InputError):
        parse_time(text)


@pytest.mark.parametrize(("later", "month"), [("14/03/2026", 2), ("03/14/2026", 1)])
def test_one_clear_date_settles_the_order_of_the_others(later, month):
    text = f"date,src,dst,rate\n{later},a,b,1\n01/02/2026,a,b,2\n"
    assert [traffic.time.month for traffic in read_demands(document(text))] == [month, 3]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("time,src,dst,rate\n01/02/2026,Oslo,Bern,1", 2, "day or the month"),
        ("src;dst;rate\nOslo;Bern;1\nOslo;Bern;1.234", 3, "decimals or thousands"),
        ('src,dst,rate\nOslo,Bern,"1,234"', 2, "decimals or thousands"),
        ("src,dst,rate\nOslo,Bern,1\nOslo,Bern,1,000", 3, "4 cells but the header has 3"),
        ("src,dst,rate\nOslo,Bern,1\nOslo,Bern", 3, "rate_bps is empty"),
        ("src,dst,rate\nOslo,Bern,1\nOslo,Bern,-1", 3, "not negative"),
        ("src,dst,rate (pps)\nOslo,Bern,1", 1, "'pps' is not a known unit"),
        ("src,dst,rate,Rate\nOslo,Bern,1,2", 1, "two columns"),
        ('src,dst,rate\n"Oslo,Bern,1\nOslo,Bern,1', 2, "never closed"),
        ("title\n\nsrc,dst,rate\nOslo,Berne,1", 4, "did you mean 'Bern'"),
        ("title\nsrc,dst,pkts\nOslo,Bern,1", 2, "no column 'rate_bps'"),
        ("time,src,dst,rate\n5,Oslo,Bern,1\n,Oslo,Bern,1", 3, "some have none"),
        (",Oslo,Bern\nOslo,0,1\nBern,2", 3, "expected 2 rates"),
        (",Oslo,Berne\nOslo,0,1\nBerne,2,0", 1, "did you mean 'Bern'"),
    ],
)
def test_a_faulty_or_ambiguous_demand_names_its_line(text, line, cause):
    with pytest.raises(InputError) as caught:
        demands(text, topology(CLEAN))
    assert caught.value.line == line
    assert cause in caught.value.cause


@pytest.mark.parametrize(
    "text",
    [
        ",a,b\na,0,1000\nb,2500,0\n",
        ",A,B\na,0.0,1e3\nb,2500,0.0\n",
        "a\tb\na\t0\t1000\nb\t2500\t0\n",
        "to \\ from,a,b\na,,2500\nb,1000,\n",
        "Peak traffic in kbit/s\n\n;b;a;Total\na;1;-;1\nb;-;2,5;2,5\nTotal;1;2,5;3,5\n",
    ],
)
def test_a_square_matrix_is_read_as_demands(text):
    assert sorted(demands(text)) == [("a", "b", 1000), ("b", "a", 2500)]


def test_a_metric_has_no_fraction_so_its_mark_sets_off_thousands():
    assert topology('src,dst,cost\na,b,"1,200"').links[0].metric == 1200
    assert topology("src;dst;cost\na;b;1.200").links[0].metric == 1200


def test_a_row_is_a_circuit_unless_every_row_has_its_reverse():
    assert len(topology("src,dst\na,b\nb,a\n").links) == 2
    mixed = topology("src,dst\na,b\nb,a\nb,c\n")
    assert len(mixed.links) == 6
    assert "such as 'c' to 'b'" in mixed.warnings[1]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("src,dst\nOslo,a\noslo,b", "'Oslo' and 'oslo'"),
        ("src,dst,bandwidth\na,b,100", "read as bit/s"),
        ("id,src,dst\nx,a,b\nx,b,c", "'x#2'"),
        ("src,dst,srlg\na,b,duct 12", "split at spaces"),
        ("src,dst\na,b", "1 is assumed"),
    ],
)
def test_what_is_doubtful_in_a_links_table_is_named(text, warning):
    assert warning in " ".join(topology(text).warnings)


def test_a_routers_table_adds_names_and_places_in_either_order():
    routers = "Node;Name;Lat;Lon\nOslo;osl;59,913;10,739\nBerne;;;\n"
    network = topology(routers, CLEAN)
    oslo = network.routers[network.find_router("osl")]
    assert (oslo.name, oslo.latitude, oslo.longitude) == ("Oslo", 59.913, 10.739)
    assert "did you mean 'Bern'" in network.warnings[-1]
