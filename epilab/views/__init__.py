"""Pictures, tables and explorers."""

import sys
from importlib import metadata

IN_COLAB = "google.colab" in sys.modules  # Colab's kernel is a part of that package.
OLD_WIDGETS = IN_COLAB or metadata.version("ipywidgets").startswith("7.")  # Those of the page.

if OLD_WIDGETS:
    from .colab import adapt

    adapt(IN_COLAB)
