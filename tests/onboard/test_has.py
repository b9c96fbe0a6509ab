"""Galileo HAS, against its interface document and cssrlib."""

import gzip
import re

import numpy as np
import pytest

from firmware_bridge import ffi, lib, pointer
from hil.formats.readers.e6_pages import read_e6_pages
from hil.formats.readers.receiver_log import read_product_log
from hil.receivers.registry import PROTOCOLS
from onboard.ephemerides.corrections import CorrectionKind, bias_place
from onboard.gps_time import from_records
from onboard.has import E6_PAGE, HasDecoder
from tests.support import has
from tests.support.has import CLOCKS, MASK, NOW, ORBITS, SOME_CLOCKS, bits
from tests.support.real_data import find

ORBIT, CLOCK, BIASES = CorrectionKind.ORBIT, CorrectionKind.CLOCK, CorrectionKind.CODE_BIASES
FIRST = has.pages(MASK | ORBITS, has.mask() + has.orbits(11, 12, 13))


def take(decoder, *parts):
    return decoder.take(np.concatenate(parts, dtype=E6_PAGE)).records


def decoded_bytes(pages):
    decoder, message = HasDecoder(), ffi.new("leonav_has_message *")
    for one in pages:
        lib.leonav_take_e6_page(decoder._has, pointer("leonav_e6_page", one), message)
    return list(message.bytes)[: 53 * len(pages)]


def example(number):
    """Its pages, its message, and the text of its contents."""
    text = find("has-*/icd-annex-d*")[0].read_text().split(f"DECODING EXAMPLE {number}")[1]
    encoded = re.findall(r"// PID\s+(\d+)\s+// HAS encoded page\s+\[([\d\s]+)\]", text)
    pages = [
        has.page(list(map(int, body.split())), len(encoded), int(page_id), number)
        for page_id, body in encoded
    ]
    return pages, list(bytes.fromhex(re.search(r"\[ ([0-9a-f]{99,})", text)[1])), text


def listed(text, block):
    rows = re.findall(
        r"^([-\d.\s]+?)// ([GE])(\d\d)", re.split(block, text)[1].split("==\n\n// V")[0], re.M
    )
    return {100 * (name == "E") + int(prn): np.array(row.split(), float) for row, name, prn in rows}


def by_satellite(records, kind):
    return {int(one["satellite"]): one for one in records[records["kind"] == kind]}


@pytest.mark.parametrize("number", [1, 2])
def test_the_worked_examples_give_their_bytes(number):
    pages, message, _ = example(number)
    assert decoded_bytes(pages) == message


def test_the_worked_examples_give_their_corrections():
    (first, _, text), (second, _, clock_text) = example(1), example(2)
    records = take(HasDecoder(), *first, *second)
    orbits, clocks, biases = (by_satellite(records, kind) for kind in (ORBIT, CLOCK, BIASES))

    rows = listed(text, r"ORBIT CORRECTIONS ===\s+// V")
    rows = {number: row for number, row in rows.items() if row[1] != -10.24}
    assert (orbits.keys(), len(rows)) == (rows.keys(), 46)
    for number, (issue, *values_m) in rows.items():
        assert (orbits[number]["issue"], clocks[number]["issue"]) == (issue, issue)
        assert orbits[number]["values"][:3].tolist() == np.float32(values_m).tolist()

    rows = listed(clock_text, "Delta Clock C0:")
    assert clocks.keys() == {number for number, row in rows.items() if row[0] != -10.24}
    for number, one in clocks.items():  # the listing leaves out GPS's multiplier
        assert one["values"][0] == np.float32(rows[number][0] * (3 if number < 100 else 1))

    rows = listed(text, r"CODE BIASES ===\s+// V")
    assert biases.keys() == rows.keys()
    for number, one in biases.items():
        names = ("1C", "5Q", "7Q") if number > 100 else ("1C", "2L")[: len(rows[number])]
        values_m = one["values"][[bias_place(number // 100, name) for name in names]]
        assert values_m.tolist() == np.float32(-rows[number][: len(names)]).tolist()

    firsts = [own[1] for own in (orbits, clocks, biases)]
    assert [one["validity_s"] for one in firsts] == [300, 60, 3600]
    assert [one["time"]["seconds"] for one in firsts] == [7200, 7207, 7200]


@pytest.mark.parametrize("size", [1, 2, 7, 31, 32])
def test_any_pages_of_the_document_s_matrix_give_the_message(size):
    matrix = np.loadtxt(find("has-*/icd-annex-b*")[0], int, delimiter=",")
    random = np.random.default_rng(size)
    message = random.integers(0, 256, (size, 53))
    for _ in range(5):
        page_ids = random.choice([*range(1, size + 1), *range(33, 256)], size, replace=False)
        encoded, term = np.zeros_like(message), message
        for bit in range(8):  # long multiplication in GF(256)
            chosen = (matrix[page_ids - 1, :size] >> bit & 1)[:, :, None]
            encoded ^= np.bitwise_xor.reduce(chosen * term, axis=1)
            term = term << 1 ^ (term >> 7) * 0x11D
        pages = [has.page(body, size, one) for one, body in zip(page_ids, encoded, strict=True)]
        assert decoded_bytes(pages) == message.ravel().tolist()


def test_a_page_with_any_bit_flipped_is_refused():
    decoder, pages = HasDecoder(), FIRST.repeat(486)
    pages["bits"] ^= np.packbits(np.eye(486, 512, dtype=bool), axis=1)
    assert (len(take(decoder, pages)), decoder.counts.damaged_pages) == (0, 486)
    assert len(take(decoder, FIRST, FIRST)) == 3


def test_a_clock_takes_the_issue_of_its_own_set_and_waits_for_no_other():
    decoder = HasDecoder()
    newer = has.pages(ORBITS, has.orbits(21, 22, 23), set_id=1, message_id=1)
    parts = [
        has.pages(CLOCKS, has.clocks(4, -4096, 8), set_id=one, message_id=2 + one)
        for one in range(3)
    ]
    clocks = take(decoder, FIRST, newer, *parts)[6:]
    assert clocks[["satellite", "issue"]].tolist() == [(1, 11), (3, 13), (1, 21), (3, 23)]
    assert not len(take(decoder, has.pages(CLOCKS, has.clocks(1, 1, 1), mask_id=1, message_id=9)))
    assert decoder.counts.early_messages == 2


def test_a_subset_of_the_clocks_has_its_own_multiplier():
    block = bits((0, 4), (1, 4), (0, 4), (3, 2), (0b011, 3), (-10, 13), (4095, 13))
    records = take(HasDecoder(), FIRST, has.pages(SOME_CLOCKS, block, message_id=1))[3:]
    assert records[["satellite", "kind"]].tolist() == [(2, CLOCK), (3, CorrectionKind.DO_NOT_USE)]
    assert (records["values"][0, 0], records["validity_s"][0]) == (np.float32(-0.1), 5)


def test_do_not_use_counts_even_without_the_orbits_of_its_set():
    flagged = has.pages(CLOCKS, has.clocks(1, 4095, 1), set_id=5, message_id=1)
    records = take(HasDecoder(), FIRST, flagged)[3:]
    assert records[["satellite", "kind"]].tolist() == [(2, CorrectionKind.DO_NOT_USE)]


def test_a_test_of_the_service_is_not_used_and_do_not_use_withdraws_everything():
    decoder = HasDecoder()
    tested = has.pages(MASK | ORBITS, has.mask() + has.orbits(1, 2, 3), status=0)
    assert (len(take(decoder, tested)), decoder.counts.test_pages) == (0, 1)
    later = has.pages(CLOCKS, has.clocks(1, 1, 1), message_id=1)
    records = take(decoder, FIRST, has.page(bytes(53), status=3), later)
    assert records["kind"].tolist() == [ORBIT] * 3 + [CorrectionKind.WITHDRAWAL]


def test_pages_wait_150_seconds_for_the_rest_and_date_from_the_hour_before():
    blocks = has.mask() + has.orbits(1, 2, 3) + "0" * 300
    for wait_s, count in ((149, 3), (151, 0)):
        pages = has.pages(MASK | ORBITS, blocks, second=3599)
        pages["time"]["seconds"][1] += wait_s
        heard = HasDecoder().take(pages)
        assert heard.heard_ns.tolist() == [(NOW + wait_s).nanoseconds] * count
        assert heard.records["time"]["seconds"].tolist() == [7199] * count


@pytest.mark.parametrize(
    ("pages", "unread"),
    [
        (has.pages(MASK | ORBITS, has.mask(gnss_id=3) + has.orbits(1, 2, 3)), 1),
        (has.pages(MASK | ORBITS, has.mask(navigation=1) + has.orbits(1, 2, 3)), 0),
        (has.pages(MASK | ORBITS, has.mask() + has.orbits(1, 2, 3), second=3600), 1),
        (has.pages(MASK | ORBITS, bits((1, 4), (0, 4), (-1, 40), (0, 26))), 1),
    ],
)
def test_what_is_reserved_or_cut_short_gives_no_correction(pages, unread):
    decoder = HasDecoder()
    assert (len(take(decoder, pages)), decoder.counts.unread_messages) == (0, unread)


def raw_pages(path):
    """Each page's week, second and hex, as cssrlib takes them."""
    if path.suffix == ".gz":
        rows = map(str.split, gzip.decompress(path.read_bytes()).decode().splitlines())
        return [(int(row[0]), int(row[1]), row[5]) for row in rows]
    if path.suffix == ".bin":
        frames = [one.data for one in PROTOCOLS[1].framer().feed(path.read_bytes())]
        stamps = [np.frombuffer(one[14:20], "<u2,<u4")[0] for one in frames]
        return [
            (int(w), int(ms) // 1000, one[40:98].hex())
            for (w, ms), one in zip(stamps, frames, strict=True)
        ]
    frames = [one for one in PROTOCOLS[2].framer().feed(path.read_bytes()) if one.identity == 4024]
    return [
        (*one.time_stamp, np.frombuffer(one.data[20:], "<u4").byteswap().tobytes().hex())
        for one in frames
    ]


def cssrlib_corrections(path):
    """By time, kind and satellite."""
    from cssrlib.cssr_has import cnav_msg, cssr_has
    from cssrlib.gnss import sat2id

    assembler, theirs, found, by_second = cnav_msg(), cssr_has(), {}, {}
    assembler.load_gmat(find("has-*/icd-annex-b*")[0])
    for week, second, text in raw_pages(path):
        by_second.setdefault((week, int(second)), []).append({"nav": text})
    for (week, second), pages in by_second.items():
        if (message := assembler.decode_cnav(second, pages)) is None:
            continue
        flags = int.from_bytes(message[1:3], "big") >> 6 & 63
        if not flags & MASK and not found:
            continue
        theirs.msgtype, theirs.week, theirs.tow0 = 1, week, second // 3600 * 3600
        theirs.decode_cssr(message)
        own = theirs.lc[0]
        for sat in theirs.sat_n:
            name = sat2id(sat)
            key = theirs.tow0 + theirs.toh, 100 * (name[0] == "E") + int(name[1:])
            if flags & ORBITS:  # it turns them round, to subtract them as RTCM's are
                found[*key, ORBIT] = [*-own.dorb[sat], own.iode[sat]]
                biases = {one.str()[1:]: value for one, value in own.cbias[sat].items()}
                found[*key, BIASES] = biases
            if flags & CLOCKS:
                found[*key, CLOCK] = [own.dclk[sat]]
    return found


@pytest.mark.long
@pytest.mark.parametrize(
    ("pattern", "least"),
    [("has-*/pages*", 25_000), ("receivers/novatel-has.bin", 300), ("receivers/*-has.sbf", 150)],
)
def test_real_pages_agree_with_cssrlib(pattern, least):
    [path] = find(pattern)
    heard = read_e6_pages(path)[0] if path.suffix == ".gz" else read_product_log(path, None)[0]
    theirs, compared = cssrlib_corrections(path), 0
    ours = {(one["time"]["seconds"], one["satellite"], one["kind"]): one for one in heard.records}
    for key, values in theirs.items():
        if key[2] == BIASES:
            places = {bias_place(key[1] // 100, name): one for name, one in values.items()}
            expected = np.array([-places.get(place, np.nan) for place in range(8)])
            values = None if np.isnan(expected).all() else expected
        elif np.isnan(values).any():
            values = None
        assert (key in ours) == (values is not None), key
        if values is not None:
            own = ours[key]
            found = [*own["values"][:3], own["issue"]] if key[2] == ORBIT else own["values"]
            np.testing.assert_allclose(found[: len(values)], values, rtol=0, atol=1e-6)
            compared += 1
    assert compared >= least
    assert (heard.heard_ns >= from_records(heard.records["time"])).all()
