"""The worker's parts that need no Redis."""

import json
import logging
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thalweg.errors import InvalidInput, TooLarge
from thalweg_worker.child.channel import Channel, ChannelClosed
from thalweg_worker.child.thinning import ThinnedTrace
from thalweg_worker.inputs import JobInputs, parse_json, strict_json
from thalweg_worker.logs import JsonFormatter, TextFormatter, fields

quick = settings(max_examples=50, derandomize=True, deadline=None, database=None)


def thinned(count, max_records, max_bytes, width=0):
    trace, lines = ThinnedTrace(max_records, max_bytes), b""
    for number in range(count):
        trace.add({"n": number, "x": "x" * width})
        if number % 97 == 0:
            lines += trace.take()[0]
    trace.end()
    last, newest, omitted = trace.take() or (b"", None, 0)
    return lines + last, newest, omitted


@quick
@given(st.integers(2, 3000), st.integers(10, 300), st.integers(4096, 50_000), st.integers(0, 1000))
def test_a_trace_stays_in_bounds_keeps_both_ends_and_counts_the_rest(count, max_records, max_bytes, width):
    count += count % 97 == 1
    lines, newest, omitted = thinned(count, max_records, max_bytes, width)
    kept = [json.loads(line)["n"] for line in lines.splitlines()]
    assert len(kept) <= max_records
    assert len(lines) <= max_bytes
    assert kept == sorted(set(kept))
    assert (kept[0], kept[-1], json.loads(newest)["n"]) == (0, count - 1, count - 1)
    assert len(kept) + omitted == count


def test_a_short_trace_is_whole_and_a_long_one_is_sampled_to_its_end():
    assert thinned(500, 1000, 10**9)[2] == 0
    kept = [json.loads(line)["n"] for line in thinned(50_000, 1000, 10**9)[0].splitlines()]
    assert kept[:500] == list(range(500))
    assert kept[-2] > 35_000


def test_a_record_larger_than_the_whole_trace_is_left_out():
    lines, newest, omitted = thinned(3, 100, 4096, width=5000)
    assert (lines, json.loads(newest)["n"], omitted) == (b"", 2, 3)


@quick
@given(st.binary(max_size=40), st.binary(max_size=40), st.binary(max_size=40), st.integers(1, 200))
def test_inputs_survive_being_cut_into_pieces(body, problem, warm_start, size):
    inputs = JobInputs(body, problem, warm_start)
    assert JobInputs.unpack(b"".join(inputs.pieces(size))) == inputs


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_as_clients_send_it(encoding):
    value = parse_json('{"λ": [-Infinity, "\\ud83d\\ude00"]}'.encode(encoding))
    assert value == {"λ": [float("-inf"), "😀"]}
    assert json.loads(strict_json(value)[1]) == {"λ": ["-inf", "😀"]}


@pytest.mark.parametrize(
    ("body", "kind", "words"),
    [
        (b"", InvalidInput, "is empty"),
        (b'{"a": 1,\n "b" 2}', InvalidInput, "line 2, column 6"),
        (b'{"c": "x >= 0", "c": "x <= 1"}', InvalidInput, "'c' appears twice"),
        (b'{"a": "\xff"}', InvalidInput, "not valid UTF-8, at byte 7"),
        (b'{"a": "\\ud800"}', InvalidInput, "surrogate"),
        (b"9" * 5000, InvalidInput, "too many digits"),
        (b"[" * 100_000, TooLarge, "nested too deeply"),
    ],
    ids=range(7),
)
def test_bad_json_is_refused_with_its_cause(body, kind, words):
    with pytest.raises(kind, match=words):
        parse_json(body)


def test_a_message_that_stops_halfway_does_not_block_its_reader():
    sending, tap = socket.socketpair()
    feeding, receiving = socket.socketpair()
    with sending, tap, feeding, receiving:
        Channel(sending).send(b"kind", b"", b"payload")
        wire, reader = tap.recv(1000), Channel(receiving)
        feeding.sendall(wire[:-3])
        assert reader.receive(0.01) is None
        feeding.sendall(wire[-3:])
        assert reader.receive(10) == [b"kind", b"", b"payload"]
        feeding.close()
        with pytest.raises(ChannelClosed):
            reader.receive(10)


@pytest.mark.parametrize("formatter", [JsonFormatter(), TextFormatter()])
def test_a_callers_text_cannot_forge_a_log_line(formatter):
    hostile = 'a\n{"level": "error"}\r\x1b[2J\u2028'
    line = formatter.format(
        logging.makeLogRecord({"msg": hostile, "levelname": "INFO"} | fields(label=hostile))
    )
    assert line.isprintable()
    assert json.dumps(hostile) in line
