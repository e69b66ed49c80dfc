"""A fresh Python kernel in a scratch folder."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

GRACE = 5  # seconds that interrupted code has to stop


class KernelLost(Exception):
    """The kernel died, or it ignored an interrupt."""


class _OwnPython(KernelManager):
    """Runs this very interpreter, whichever kernels the user has installed."""

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--HistoryManager.enabled=False"], language="python")


class Kernel:
    """Runs code, and discards whatever that prints."""

    def __init__(self, manager: KernelManager, client: Any) -> None:
        self._manager, self._client = manager, client

    def run(self, code: str, seconds: float) -> str | None:
        """Run one cell. Return what went wrong, or None."""
        request = self._client.execute(code, allow_stdin=False, stop_on_error=False)
        reply = self._wait(request, seconds)
        if reply is None:
            self._manager.interrupt_kernel()
            if self._wait(request, GRACE) is None:
                raise KernelLost(f"ran for over {seconds:g} seconds and could not be stopped")
            return f"was stopped after {seconds:g} seconds"
        if reply["status"] == "ok":
            return None
        return f"raised {reply.get('ename')}: {str(reply.get('evalue'))[:300]}"

    def _wait(self, request: str, seconds: float) -> dict[str, Any] | None:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with suppress(Empty):
                reply = self._client.get_shell_msg(timeout=0.2)
                if reply["parent_header"].get("msg_id") == request:
                    return reply["content"]
            if not self._manager.is_alive():
                raise KernelLost("made the kernel die")
        return None


@contextmanager
def fresh_kernel() -> Iterator[Kernel]:
    """Start a kernel, and afterwards leave neither process nor file behind."""
    with TemporaryDirectory(prefix="mortutor-", ignore_cleanup_errors=True) as folder:
        manager = _OwnPython()
        environment = os.environ | {"MORTUTOR_MODE": "live"}
        manager.start_kernel(cwd=folder, env=environment, stdout=DEVNULL, stderr=DEVNULL)
        client = manager.blocking_client()
        try:
            client.start_channels(stdin=False)
            client.wait_for_ready(timeout=120)
            client.iopub_channel.stop()  # an endless print loop must not fill our memory
            yield Kernel(manager, client)
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)
