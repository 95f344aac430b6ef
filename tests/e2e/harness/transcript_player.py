"""Plays a transcript's instrument on a pty."""

import struct
import time

from .pty_instrument import PtyInstrument
from .transcript import Section

READ_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
UNASKED_PERIOD = 0.2


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return struct.pack("<H", value)


def rtu_frame(message):
    return message + crc(message)


def ascii_frame(message):
    return b":%s%02X\r\n" % (message.hex().upper().encode(), -sum(message) % 256)


def unframe(data):
    """The Modbus message that `data` is, and the function that frames it; or None."""
    if len(data) >= 8 and rtu_frame(data[:-2]) == data:
        return data[:-2], rtu_frame
    try:
        message = bytes.fromhex(data[1:-4].decode())
    except ValueError:
        return None
    return (message, ascii_frame) if len(message) >= 6 and ascii_frame(message) == data else None


def pack_bits(bits):
    return sum(bit << i for i, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")


def written(function, count, data):
    """The table and contents of a write. `count` is the value in functions 5 and 6."""
    if function == 5:
        return "coil", [{0xFF00: 1, 0: 0}.get(count, count)]
    if function == 15:
        return "coil", [data[i // 8] >> i % 8 & 1 for i in range(count)]
    return "holding", [count] if function == 6 else list(struct.unpack(f">{count}H", data))


class Player(PtyInstrument):
    """Afterwards, `faults` lists all that did not go as the transcript says."""

    def __init__(self, transcript, section=None):
        super().__init__()
        section = section or Section()
        self.faults = []
        self._standing, self._unasked = transcript.reading.exchanges, transcript.unasked
        self._registers = dict(transcript.reading.registers)
        self._due, self._due_writes = list(section.exchanges), list(section.writes)
        self._after_writes = section.registers
        self._next = 0
        self._input = b""
        self._speaks_at = 0

    def __exit__(self, *_):
        super().__exit__()
        if self._input:
            self.faults.append(f"unexpected request {self._input!r} ({self._input.hex(' ')})")
        self.faults += [f"never sent: {exchange.request!r}" for exchange in self._due]
        self.faults += [f"never written: {write}" for write in self._due_writes]

    def hear(self, data):
        for byte in data:
            self._input += bytes([byte])
            self._reply(self._answer())

    def idle(self):
        if self._unasked and time.monotonic() > self._speaks_at:
            self._speaks_at = time.monotonic() + UNASKED_PERIOD
            self._reply(self._unasked)

    def _reply(self, reply):
        if reply is not None:
            self._input = b""
            self.say(reply)

    def _answer(self):
        """The reply, or None while the input is no request yet."""
        if self._due and self._due[0].request == self._input:
            reply = self._due.pop(0).reply
            self._apply_effects()
            return reply
        matches = [i for i, known in enumerate(self._standing) if known.request == self._input]
        if matches:
            index = self._next if self._next in matches else matches[0]
            self._next = index + 1
            return self._standing[index].reply
        if self._registers and (found := unframe(self._input)):
            message, frame = found
            return frame(message[:1] + self._answer_modbus(message[1:]))
        return None

    def _answer_modbus(self, request):
        function, address, count = struct.unpack(">BHH", request[:5])
        if function in READ_TABLES:
            table = READ_TABLES[function]
            contents = [self._registers.get((table, address + i)) for i in range(count)]
            if None not in contents:
                data = pack_bits(contents) if function < 3 else struct.pack(f">{count}H", *contents)
                return bytes([function, len(data)]) + data
            self.faults.append(f"read {table} {address + contents.index(None):#x}, which is absent")
        elif function in (5, 6, 15, 16) and self._write(function, address, count, request[6:]):
            return request[:5]
        else:
            self.faults.append(f"unexpected Modbus request {request.hex(' ')}")
        return bytes([function | 0x80, 2])

    def _write(self, function, address, count, data):
        table, contents = written(function, count, data)
        if self._due_writes[:1] not in ([(table, address, contents, None)],
                                        [(table, address, contents, function)]):
            return False
        self._due_writes.pop(0)
        self._registers.update({(table, at): item for at, item in enumerate(contents, address)})
        self._apply_effects()
        return True

    def _apply_effects(self):
        if not self._due_writes:
            self._registers.update(self._after_writes)
