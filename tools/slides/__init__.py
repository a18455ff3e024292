"""Build the lectures in slides/ into PowerPoint files and web slides."""
