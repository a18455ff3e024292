"""Start a kernel that stands in for Colab's, in the ways that its source and its issues describe.

This is a model of Colab, so a test that passes here does not show that Colab itself works.
"""

import json
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ipykernel.comm import Comm
from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelapp import IPKernelApp


class Kernel(IPythonKernel):
    busy = False

    def _publish_status(self, status, *arguments, **options):
        Kernel.busy = status == "busy"
        super()._publish_status(status, *arguments, **options)


def send_only_in_reply(comm, *arguments, send=Comm.send, **options):
    """Colab's page misses the changes to a widget that a kernel makes unasked."""
    if Kernel.busy:
        send(comm, *arguments, **options)


def blocking_request(request_type, request="", timeout_sec=5):
    """Colab's page sends the notebook. Here a test leaves it in a file, or leaves no reply."""
    assert request_type == "get_ipynb"
    page = Path("page.json")
    return {"ipynb": json.loads(page.read_bytes())} if page.exists() else None


if __name__ == "__main__":
    for name in "google", "google.colab", "google.colab._message":
        sys.modules[name] = ModuleType(name)
    sys.modules["google.colab._message"].blocking_request = blocking_request
    Comm.send = send_only_in_reply
    app = IPKernelApp.instance(kernel_class=Kernel)
    app.initialize()  # This chooses matplotlib's backend, so it comes before the import.
    for name in "matplotlib", "numpy", "pandas", "requests":  # Loaded before a student's install.
        import_module(name)
    app.start()
