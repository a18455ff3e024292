"""The only code of the grader that runs in a student's kernel."""
