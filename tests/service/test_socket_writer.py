"""What `SocketWriter` puts on a real socket."""

import asyncio
import socket

import numpy as np
import pytest
import uvloop

from service.server.socket_writer import SocketWriter


class Recording(list):
    write = list.append

    def is_closing(self):
        return "closed" in self

    def close(self):
        self.append("closed")


def test_a_block_is_one_write_and_closing_loses_none_of_it():
    transport = Recording()
    outlet = SocketWriter(transport)
    outlet.write(b"a")
    for part in (b"c", b"d"):
        with outlet:
            outlet.write(b"b")
            outlet.write(memoryview(part))
            if part == b"d":
                outlet.close()
    assert transport == [b"a", b"bc", b"bd", "closed"]


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_bytes_stay_in_order_when_the_socket_is_full(run):
    rng = np.random.default_rng(1)
    sizes = [[50] * 2000, [9, 0, 3 << 20, 5], [9], [1 << 16], [1 << 14] * 40]
    blocks = [[memoryview(rng.bytes(size)) for size in block] for block in sizes * 2]

    async def received():
        near, far = socket.socketpair()
        (_, writer), (reader, peer) = [await asyncio.open_connection(sock=s) for s in (near, far)]
        outlet, body = SocketWriter(writer.transport), b""
        for block in blocks:
            with outlet:
                for part in block:
                    outlet.write(part)
            body += await reader.read(1 << 16)  # makes room while earlier bytes still wait
        outlet.close()
        body += await reader.read()
        peer.close()
        return body

    assert run(received()) == b"".join(part for block in blocks for part in block)
