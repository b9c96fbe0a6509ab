"""The host's C for text gives what Python's own float() and % give, to the last bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.text import IndexedText, count_lines, read_decimals, write_rows
from hil.formats.text.fields import parse_numbers, to_float

WIDTH = 24


def characters(texts):
    return np.frombuffer("".join(one.rjust(WIDTH) for one in texts).encode(), "u1").reshape(
        -1, WIDTH
    )


def test_decimals_are_read_as_float_reads_them():
    random = np.random.default_rng(0)
    values = random.standard_normal(3000) * 10.0 ** random.integers(-12, 10, 3000)
    layouts = ("%.3f", "%.6f", "%.11f", "%.12E", "%.16e", "%+.0f", "%-14.1f")
    texts = [layout % value for layout in layouts for value in values]
    read, left = read_decimals(characters(texts))
    assert 0 < left.mean() < 0.3
    assert read[~left].tobytes() == np.array(list(map(float, texts)))[~left].tobytes()


@given(st.lists(st.text(" 0123456789.+-EeDd_x\0", max_size=WIDTH), min_size=1, max_size=50))
def test_a_field_is_a_number_in_a_column_exactly_if_it_is_one_alone(texts):
    texts += ["-.5", "5.", ".", "-", "1e", "1D+400", "9007199254740993", "1 2", "0" * 23 + "1"]
    values, bad = parse_numbers(characters(texts))
    expected = np.array([to_float(one) for one in texts])
    np.testing.assert_array_equal(values, expected)
    assert bad.tolist() == (np.isnan(expected) & [bool(one.strip(" ")) for one in texts]).tolist()


@pytest.mark.parametrize("decimals", [0, 2, 4, 9])
def test_numbers_are_written_as_printf_rounds_them(decimals):
    random = np.random.default_rng(decimals)
    spread = random.standard_normal(20_000) * 10.0 ** random.integers(-12, 18, 20_000)
    near_ties = (random.integers(0, 10**7, 2000) + 0.5) / 10**decimals
    edges = [0.0, -0.0, 0.5, 2.5, 0.125, 9.9999999999, -1e-20, 1e15, -1.7e308, np.inf, np.nan]
    values = np.concatenate([spread, near_ties, np.nextafter(near_ties, 0), edges])
    names = np.array([b"a", b"", b"abc"]).take(np.arange(len(values)) % 3)
    expected = (
        f"{one:.{decimals}f},{name.decode()}" for one, name in zip(values, names, strict=True)
    )
    written = "".join(write_rows([values, names], [decimals, 0]))
    assert written.splitlines() == [row.replace("nan", "") for row in expected]


@given(st.lists(st.text("ab ", max_size=40), max_size=30), st.integers(0, 45), st.integers(1, 20))
def test_a_cut_is_blank_beyond_a_line_and_beyond_the_last(lines, start, width):
    text = "".join(f"{line}\n" for line in lines).encode()
    assert count_lines(text) == len(lines)
    rows = np.arange(len(lines) + 2)
    for starts in (start, start + rows % 2):
        expected = zip([*lines, "", ""], np.broadcast_to(starts, len(rows)), strict=True)
        cut = IndexedText(text).cut(rows, starts, width)
        assert cut.tobytes().decode() == "".join(t[s : s + width].ljust(width) for t, s in expected)


def test_lines_are_counted_where_every_byte_ends_one():
    assert count_lines(b"\n" * 1000) == 1000
