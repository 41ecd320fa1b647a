"""enb.py SUBFRAME PORTS FOLDER NOISE PAUSE: the radio loop of an eNB on libzmq, for the tests.

Downlink sample t of port p is (t + 1) + pj from 4 ms on. For each uplink sample
that is not zero it prints the port, the sample's index and its real part.
It sleeps for PAUSE seconds before its first reply, and before the third.
"""
import queue
import sys
import threading
import time
from array import array

import zmq

SUBFRAME, PORTS, FOLDER = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
NOISE, PAUSE = float(sys.argv[4]), float(sys.argv[5])
context = zmq.Context()


def prefetch(port: int, arrived: "queue.Queue[bytes]") -> None:
    socket = context.socket(zmq.REQ)
    socket.connect(f"ipc://{FOLDER}/up{port}")
    while True:
        socket.send(b"\xff")
        arrived.put(socket.recv())


def send(blocks: list[bytes]) -> None:
    for socket, block in zip(downlinks, blocks):
        socket.recv()
        socket.send(block)


def silence(subframes: int) -> list[bytes]:
    return [array("f", [NOISE] * (2 * SUBFRAME * subframes)).tobytes()] * PORTS


def signal(start: int, port: int) -> bytes:
    samples = array("f", [port] * (2 * SUBFRAME))
    samples[::2] = array("f", range(start + 1, start + 1 + SUBFRAME))
    return samples.tobytes()


def receive(port: int, start: int) -> None:
    while len(held[port]) < 8 * SUBFRAME:
        held[port] += uplinks[port].get()
    block, held[port] = held[port][:8 * SUBFRAME], held[port][8 * SUBFRAME:]
    if block != bytes(len(block)):
        for i, value in enumerate(array("f", block)[::2]):
            if value:
                print(port, start + i, int(value), flush=True)


downlinks = [context.socket(zmq.REP) for _ in range(PORTS)]
uplinks: list["queue.Queue[bytes]"] = [queue.Queue() for _ in range(PORTS)]
held = [b""] * PORTS
for number in range(PORTS):
    downlinks[number].bind(f"ipc://{FOLDER}/down{number}")
    threading.Thread(target=prefetch, args=(number, uplinks[number]), daemon=True).start()
print("ready", flush=True)
time.sleep(PAUSE)
send(silence(1))
now = 0
while True:
    for number in range(PORTS):
        receive(number, now)
    if now == 0:
        send(silence(3))
        time.sleep(PAUSE)
    send([signal(now + 4 * SUBFRAME, number) for number in range(PORTS)])
    now += SUBFRAME
