"""Run the repaired notebooks, and save, export and report their marks."""
