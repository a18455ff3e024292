"""Share the tests out among xdist's workers, so that they finish together."""

import re

from xdist.scheduler import LoadFileScheduling

# These take long for their number of tests, which is all that xdist goes by.
FIRST = [
    "grade_untidy", "grade_again", "grade_lessons", "personal", "course_grading",
    "course_format_1", "project_lesson", "promises", "papers", "site", "guide", "refresh", "wheel",
]  # fmt: skip


class Schedule(LoadFileScheduling):
    """By file, with the longest first. But a lesson's tests go together, to share its run."""

    def _split_scope(self, nodeid):
        lesson = re.search(r"test_lesson(?:_|s\.py::\w+\[)(\d\d)", nodeid)
        return lesson[1] if lesson else super()._split_scope(nodeid)

    def _assign_work_unit(self, node):
        for scope in (f"tests/test_{name}.py" for name in reversed(FIRST)):
            if scope in self.workqueue:
                self.workqueue.move_to_end(scope, last=False)
        super()._assign_work_unit(node)
