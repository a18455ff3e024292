"""The `epilab` command: copies of the course for students, and grading for instructors.

Course folders name `grading`, `release`, `restore` and `export` in this package, and the installed
command names `cli`. Those five must stay where they are. Every other module may move.
"""
