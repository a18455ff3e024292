"""Set a personal paper for a class, and mark it outside the students' kernels."""
