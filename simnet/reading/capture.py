"""Reads the time and the length on the wire of each packet in a pcap or pcapng file.

The layouts are those of the IETF drafts on the two formats (draft-ietf-opsawg-pcap and -pcapng).
"""

import struct
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from simnet.errors import InputError
from simnet.reading.cells import Columns

_NANO = 10**9
# By the magic number: nanoseconds in a tick, and the bytes of a packet's header.
_PCAP = {0xA1B2C3D4: (1000, 16), 0xA1B23C4D: (1, 16), 0xA1B2CD34: (1000, 24)}
_MAGIC = {struct.pack(f"{order}I", magic): (order, *_PCAP[magic]) for magic in _PCAP for order in "<>"}
_SECTION = b"\n\r\r\n"
_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
_LONGEST_PACKET = 1 << 27

Packet = tuple[int, int, int]
"""Nanoseconds, bytes on the wire, and the number of the interface."""


class _Damaged(Exception):
    pass


class _CutShort(Exception):
    pass


def is_capture(raw: bytes) -> bool:
    return raw[:4] in _MAGIC or (raw[:4] == _SECTION and raw[8:12] in _ORDERS)


def read(raw: bytes, file: Path) -> Columns:
    """`time` in seconds from the earliest packet, `length` in bytes, and `interface`."""
    kind, packets = ("pcapng", _pcapng(raw)) if raw[:4] == _SECTION else ("pcap", _pcap(raw))
    fields, doubts = array("q"), []
    try:
        for packet in packets:
            fields.extend(packet)
    except _CutShort:
        doubts = [f"the capture is cut short after packet {len(fields) // 3:,}. The rest is left out."]
    except (_Damaged, OverflowError, struct.error) as error:
        cause = str(error) if isinstance(error, _Damaged) else "the capture is damaged here"
        hint = "Save the packets that Wireshark can read as a new file."
        raise InputError(cause, file, key=f"packet {len(fields) // 3 + 1}", hint=hint) from None
    if not fields:
        raise InputError("this capture holds no whole packet", file, hint="Capture again.")
    time, length, interface = np.frombuffer(fields, np.int64).reshape(-1, 3).T
    columns = [(time - time.min()) / _NANO, length, interface]
    cells = Columns(file, kind, ["time", "length", "interface"], columns, "packet")
    cells.units, cells.doubts = ["s", "bytes on the wire"], doubts
    return cells


def _pcap(raw: bytes) -> Iterator[Packet]:
    order, tick, header_size = _MAGIC[raw[:4]]
    header, at = struct.Struct(f"{order}4I").unpack_from, 24
    while at < len(raw):
        if at + header_size > len(raw):
            raise _CutShort
        seconds, ticks, captured, length = header(raw, at)
        if max(captured, length) > _LONGEST_PACKET or ticks * tick > _NANO:
            raise _Damaged("the capture is damaged here")
        at += header_size + captured
        if at > len(raw):
            raise _CutShort
        yield seconds * _NANO + ticks * tick, length, 0


def _pcapng(raw: bytes) -> Iterator[Packet]:
    at, order, earlier, clocks = 0, "<", 0, list[tuple[int, int]]()
    while at < len(raw):
        if at + 12 > len(raw):
            raise _CutShort
        if raw.startswith(_SECTION, at):
            # Each section has a byte order and interfaces of its own.
            order, earlier, clocks = _ORDERS.get(raw[at + 8 : at + 12], order), earlier + len(clocks), []
        kind, size = struct.unpack_from(f"{order}II", raw, at)
        end = at + size
        if len(raw) < end <= at + _LONGEST_PACKET:
            raise _CutShort
        if size < 12 or size % 4 or raw[end - 4 : end] != raw[at + 4 : at + 8]:
            raise _Damaged("the capture is damaged here")
        if kind == _INTERFACE:
            clocks.append(_clock(raw[at + 16 : end - 4], order))
        elif kind == _SIMPLE_PACKET:
            raise _Damaged("this packet was stored without a time")
        elif kind in (_PACKET, _OLD_PACKET):
            layout = f"{order}5I" if kind == _PACKET else f"{order}H2x4I"
            interface, high, low, captured, length = struct.unpack_from(layout, raw, at + 8)
            if interface >= len(clocks) or 32 + captured > size:
                raise _Damaged("the capture is damaged here")
            per_second, offset = clocks[interface]
            yield (high << 32 | low) * _NANO // per_second + offset * _NANO, length, earlier + interface
        at = end


def _clock(options: bytes, order: str) -> tuple[int, int]:
    """An interface's ticks per second, and the seconds to add."""
    per_second, offset, at = 10**6, 0, 0
    while at + 4 <= len(options):
        code, size = struct.unpack_from(f"{order}HH", options, at)
        if code == _RESOLUTION:
            (power,) = struct.unpack_from("B", options, at + 4)
            per_second = 2 ** (power - 128) if power >= 128 else 10**power
        elif code == _OFFSET:
            (offset,) = struct.unpack_from(f"{order}q", options, at + 4)
        at += 4 + size + -size % 4
    return per_second, offset
