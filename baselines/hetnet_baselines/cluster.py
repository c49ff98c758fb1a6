"""Running independent tasks here, or on Ray. A task carries its inputs and returns its outputs,
so no disk is shared."""

import logging
import socket
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hetnet_baselines.progress import Progress, silent

_RETRIES = 3
_CONNECT_SECONDS = 5


def run(
    tasks: Sequence[Callable[[Progress], Any]], address: str | None, progress: Progress, modules_of: Iterable[Any] = ()
) -> Iterator[tuple[int, Any]]:
    """Yield each task's index and result as it finishes. On Ray a task whose worker dies is run
    again, and if one fails for good the others still finish before the error is raised.

    `modules_of` lists objects whose own source files the workers may lack.
    """
    if address is None:
        for index, task in enumerate(tasks):
            yield index, task(progress)
        return
    with _connected(address) as ray:
        for module in _user_modules(modules_of):
            ray.cloudpickle.register_pickle_by_value(module)
        remote = ray.remote(num_cpus=1, max_retries=_RETRIES)(_call)
        pending = {remote.remote(task): index for index, task in enumerate(tasks)}
        failures: list[BaseException] = []
        while pending:
            progress("tasks on Ray", len(tasks) - len(pending), len(tasks))
            (ready,), _ = ray.wait(list(pending))
            index = pending.pop(ready)
            try:
                yield index, ray.get(ready)
            except ray.exceptions.RayTaskError as error:
                failures.append(error.cause)
            except ray.exceptions.RayError as error:
                failures.append(ChildProcessError(f"a Ray task was lost after {_RETRIES} retries: {error}"))
        progress("tasks on Ray", len(tasks), len(tasks))
        if failures:
            raise failures[0]


def _call(task: Callable[[Progress], Any]) -> Any:
    return task(silent)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import ray
        import ray.cloudpickle
    except ImportError:
        raise ImportError('Ray is not installed; in the project, run: pip install ".[ray]"') from None
    if ray.is_initialized():  # the caller's own connection, and theirs to close
        yield ray
        return
    local = {"include_dashboard": False} if address == "local" else {}
    if address not in ("local", "auto"):
        _check_reachable(address)
    ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False, **local)
    try:
        yield ray
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    """Ray itself retries a dead address for minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if not host or not port.isdigit() or int(port) > 65535:
        raise ValueError(f"the Ray address is {address!r}; give local, auto, HOST:PORT or ray://HOST:PORT")
    try:
        socket.create_connection((host.strip("[]"), int(port)), _CONNECT_SECONDS).close()
    except OSError as error:
        raise ConnectionError(f"no Ray cluster answers at {address} ({error}); start one, or give local") from None


def _user_modules(objects: Iterable[Any]) -> set[Any]:
    """The modules that define these objects and are neither ours nor installed."""
    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    ours = ("hetnet_gym", "hetnet_baselines", "hetnet_agents", "__main__")
    names = {getattr(item, "__module__", None) or "builtins" for item in objects}
    modules = (sys.modules.get(name) for name in names if name.partition(".")[0] not in ours)
    return {
        module for module in modules if not (getattr(module, "__file__", None) or installed[0]).startswith(installed)
    }
