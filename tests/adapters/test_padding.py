"""Files that are huge only by repetition are refused early. Large real ones still read."""

import bz2
import gzip
import io
import random
import zipfile
from itertools import accumulate
from unittest.mock import patch

import pytest

from tests.support import flows, lsdb
from tests.support.formats import document, topology
from trimtab_adapters import Document, read_demands, read_events
from trimtab_adapters.flows.files import each_flow_file
from trimtab_adapters.text.line_splitter import LineSplitter
from trimtab_adapters.text.padding import Padding
from trimtab_model import InputError

MIB = 2**20
HEADER = b"source,target,metric\n"


def bomb(head, filler, compress=gzip.compress):
    """Compressed members may follow each other, which spares compressing it all."""
    return compress(head) + compress(filler * (MIB // len(filler))) * 250


def refusal(read, content):
    with (
        patch.object(Padding, "check", autospec=True, side_effect=Padding.check) as check,
        pytest.raises(InputError) as refused,
    ):
        read(content)
    assert sum(len(call.args[1]) for call in check.call_args_list) <= 40 * MIB
    return str(refused.value)


@pytest.mark.parametrize(
    ("filler", "cause"),
    [
        (b"a,b,1\n", "line 1: the same lines or characters are repeated"),
        (b"a,b,1\rb,a,2\r", "the same lines or characters are repeated"),
        (b"".join(b"a,r%d,1\n" % number for number in range(2_000)), "are repeated"),
        (b"\n", "hold nothing new"),
        (b" , ,\r\n", "hold nothing new"),
        (b"{},", "hold nothing new"),
        (b"# " + b"x" * 5_000 + b"\n", "the limit for its size"),
        (b"\0", "the limit for its size"),
    ],
    ids=["rows", "returns", "cycle", "blank", "separators", "json", "remarks", "zeros"],
)
def test_a_small_file_that_unpacks_to_repetition_is_refused(filler, cause):
    assert cause in refusal(topology, bomb(HEADER, filler))


def test_so_is_one_that_is_not_compressed_or_hides_among_other_rows():
    assert "repeated" in refusal(topology, HEADER + b"a,b,1\n" * 10**6)
    assert "nothing new" in refusal(topology, bomb(HEADER, b"\n", bz2.compress))
    sparse = b"".join(b"r%d,b,1" % number + b"\n" * 50 for number in range(30_000))
    assert "nothing new" in refusal(topology, HEADER + sparse)
    assert "line 1002: over 1,000 rows link" in refusal(topology, HEADER + b"a,b,1\n" * 50_000)


def test_every_kind_of_input_is_guarded():
    network = topology(HEADER + b"a,b,1\n")
    header, row = flows.pmacct_csv([flows.Flow("10.0.0.1", "10.1.0.1")]).encode().splitlines(True)
    for content in (bomb(b"source,target,rate\n", b"a,b,1\n"), bomb(header, row)):
        assert "repeated" in refusal(lambda c: read_demands(document(c), network), content)
    assert "nothing new" in refusal(lambda c: read_events(document(c)), bomb(b"time,kind\n", b"\n"))
    with zipfile.ZipFile(book := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(20 * MIB))
    assert "workbook unpacks" in refusal(topology, book.getvalue())


def test_a_file_too_large_to_hold_while_it_is_checked_is_unpacked_again(monkeypatch):
    monkeypatch.setattr("trimtab_adapters.document._HELD_BYTES", 2 * MIB)
    content = random.Random(1).randbytes(3 * MIB).hex("\n", 32).encode()
    assert document(gzip.compress(content, 1)).text == content.decode()


def test_a_spreadsheet_saved_with_all_its_empty_rows_still_reads():
    saved = HEADER + b"a,b,1\r\n" + b",,\r\n" * (2**20 - 2)
    assert document(gzip.compress(saved)).text.startswith("source,target,metric\na,b,1\n,,\n")


def test_no_vendors_database_counts_as_padding(monkeypatch):
    for limit in ("MAX_BLANK_LINES", "MAX_REPEATED_LINES", "_FREELY_UNPACKED"):
        monkeypatch.setattr(f"trimtab_adapters.text.padding.{limit}", 0)
    lab = lsdb.random_lab(200, seed=1, degree=6)
    for printer in lsdb.PRINTERS.values():
        text = printer(lab)
        assert document(gzip.compress(text.encode())).raw_text == text


@pytest.mark.parametrize("name", ["carrier/three-weeks.csv.gz", "as-rel/20250901.as-rel2.txt.bz2"])
def test_the_largest_real_files_still_unpack(data, name):
    assert Document.open(data / name).text.count("\n") > 100_000


def test_a_file_in_a_collectors_folder_is_guarded_too(tmp_path):
    header, row = flows.pmacct_csv([flows.Flow("10.0.0.1", "10.1.0.1")]).encode().splitlines(True)
    (tmp_path / "flows.gz").write_bytes(gzip.compress(header + row * 200_000, 1))
    with pytest.raises(InputError, match="repeated too many times"):
        for file in each_flow_file([tmp_path / "flows.gz"]):
            list(file.pieces(2**20))


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
@pytest.mark.parametrize("filler", [[b""], [b" ", b""], [b"down", b"up"]])
def test_a_followed_log_passes_over_padding_and_keeps_its_place(end, filler):
    lines = [b"head", *filler * 20_000, b"rare\rsplit", *filler * 20_000, b"last", b"unfinished"]
    data, plain, skimming = end.join(lines), LineSplitter(), LineSplitter()
    every, pieces = list(plain.feed(data)), range(0, len(data), 30_001)
    read = [pair for at in pieces for pair in skimming.skim(data[at : at + pieces.step])]
    numbers, texts = list(accumulate(count for count, _ in read)), [text for _, text in read]
    assert texts == [every[number - 1] for number in numbers]
    assert {"head", "rare", "split", "last"} <= set(texts) and len(texts) < len(every) / 20
    assert (numbers[-1], skimming.consumed) == (len(every), plain.consumed)
