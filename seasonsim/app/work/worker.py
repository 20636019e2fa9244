"""A process that makes the calls that it is sent, and ends when its input is closed."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from queue import SimpleQueue
from typing import Any, BinaryIO

from seasonsim.app.work.calls import warm_up
from seasonsim.model.errors import ClusterError, InputError, PolicyError, SeasonsimWarning

LENGTH_BYTES = 8
# The time that a study has to stop its own workers.
GRACE_SECONDS = 1.5


def packed(message: object) -> bytes:
    """Return a message with its length before it."""
    data = pickle.dumps(message)
    return len(data).to_bytes(LENGTH_BYTES) + data


def _listen(source: BinaryIO, calls: SimpleQueue[bytes]) -> None:
    """Pass calls on until the server closes the pipe, or dies, and then end the process."""
    while size := int.from_bytes(source.read(LENGTH_BYTES)):
        calls.put(source.read(size))
    signal.raise_signal(signal.SIGINT)
    calls.put(b"")
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def main() -> None:
    """Answer each call with any number of reports, and then its result or its error."""
    # Only this module may use the pipes, so libraries and child processes get other streams.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # A server that was started in the background would hand down an ignored signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # A study that is cut short leaves its workers' locks to their tracker, which would say so.
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"
    # Results keep their own warnings.
    warnings.simplefilter("ignore", SeasonsimWarning)

    def send(kind: str, value: Any) -> None:
        sink.write(packed((kind, value)))
        sink.flush()

    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(source, calls), daemon=True).start()
    warm_up()
    while call := calls.get():
        function, arguments = pickle.loads(call)
        try:
            send("result", function(send, *arguments))
        except (InputError, PolicyError, ClusterError) as error:
            send("error", str(error))
        except BrokenPipeError:
            raise
        except Exception as error:
            traceback.print_exc()
            send("error", f"seasonsim itself failed with {error!r:.200}; its terminal has details")


if __name__ == "__main__":
    try:
        main()
    except (KeyboardInterrupt, BrokenPipeError):
        sys.exit(1)
