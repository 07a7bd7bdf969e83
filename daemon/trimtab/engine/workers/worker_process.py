"""The program that a worker runs: pickled calls in on stdin, their outcomes out on stdout."""

import os
import pickle
import queue
import signal
import struct
import sys
import threading
import traceback

from trimtab.engine.workers import pickling
from trimtab_model import TrimtabError

LENGTH = struct.Struct("!Q")


def frame(value: object) -> bytes:
    data = pickling.dumps(value)
    return LENGTH.pack(len(data)) + data


def _receive(calls: "queue.Queue[bytes]") -> None:
    """The pipe closes when the daemon ends, even by SIGKILL. Then so does this process."""
    while len(header := sys.stdin.buffer.read(LENGTH.size)) == LENGTH.size:
        calls.put(sys.stdin.buffer.read(*LENGTH.unpack(header)))
    os._exit(0)


def _outcome_of(call: bytes) -> tuple[str, object]:
    try:
        function, arguments = pickle.loads(call)
        return "done", function(*arguments)
    except TrimtabError as error:
        return "input", str(error)
    except MemoryError:
        return "memory", "the solver ran out of memory"
    except Exception:
        return "error", traceback.format_exc()


def main() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not corrupt replies
    for number in (signal.SIGINT, signal.SIGHUP):  # meant for the daemon, but sent to its group
        signal.signal(number, signal.SIG_IGN)
    os.nice(5)  # answering callers matters more than solving
    calls: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=_receive, args=(calls,), daemon=True).start()
    while True:
        replies.write(frame(_outcome_of(calls.get())))
        replies.flush()


if __name__ == "__main__":
    main()
