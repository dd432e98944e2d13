"""Running tasks on a Dask cluster, which needs no shared disk but for long recordings."""

import logging
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from falldet_cli import progress
from falldet_cli.errors import FalldetError, InputError
from falldet_cli.executor.local import Outcomes, Report
from falldet_cli.places import code_version

log = logging.getLogger("falldet")

CONNECT_S = 15


def run(function: Callable[[Any], Any], tasks: Sequence[Any], address: str, report: Report) -> Outcomes:
    """Yield the outcomes as they come, from the workers of the scheduler at `address`."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. In falldet's checkout, run: pip install '.[cluster]'"
        ) from error
    import cloudpickle

    class Delivery(distributed.WorkerPlugin):
        """The scheduler hands this to each worker once, also to one that joins or restarts later."""

        def __init__(self, payload: Any) -> None:
            self.payload = payload

        def function(self) -> Any:
            if isinstance(self.payload, bytes):
                self.payload = cloudpickle.loads(self.payload)
            return self.payload

    def pass_on(event: tuple[float, tuple[int, str]]) -> None:
        _time, (number, text) = event
        report(number, text)

    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address."
        ) from error
    name = f"falldet-{uuid.uuid4().hex}"
    with client:
        try:
            if not client.scheduler_info()["workers"]:
                log.warning("The scheduler at %s has no workers yet; waiting for them.", address)
            client.register_plugin(Delivery(cloudpickle.dumps(function)), name=name)
            client.subscribe_topic(name, pass_on)
            # No list of the futures is kept, so that the cluster can forget an outcome once it is here.
            submit = partial(client.submit, _on_worker, name, code_version(), pure=False)
            futures = (submit(number, cloudpickle.dumps(task)) for number, task in enumerate(tasks))
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise FalldetError(
                f"The cluster failed ({type(error).__name__}). Finished folds are saved: "
                "run the same command again to continue."
            ) from error
        except ModuleNotFoundError as error:
            raise InputError(
                f"A worker lacks a package ({error}). Install there what is installed here."
            ) from error
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.unregister_worker_plugin(name)


def _on_worker(name: str, version: str, number: int, task: bytes) -> tuple[int, Any]:
    import cloudpickle
    from distributed import get_worker

    worker = get_worker()
    if version != code_version():
        raise InputError(f"The worker {worker.address} has another version of falldet. Install the same one.")
    delivery: Any = worker.plugins[name]
    with progress.listening(lambda text: worker.log_event(name, (number, text))):
        return number, delivery.function()(cloudpickle.loads(task))
