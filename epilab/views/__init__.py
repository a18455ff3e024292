"""Pictures, tables and explorers."""

import sys
from importlib import metadata

IN_COLAB = "google.colab" in sys.modules  # Colab's kernel is a part of that package.

if IN_COLAB or metadata.version("ipywidgets").startswith("7."):
    from .colab import adapt

    adapt(IN_COLAB)
