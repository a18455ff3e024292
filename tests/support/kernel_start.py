"""Every kernel that a test's worker starts runs this first, as its PYTHONSTARTUP."""

__import__("gc").set_threshold(100_000)  # This leaves no name in the lesson's namespace.
