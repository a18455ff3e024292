"""Share the tests out among xdist's workers, so that they finish together."""

import re

from xdist.scheduler import LoadFileScheduling

# These take long for their number of tests, which is all that xdist goes by.
FIRST = [
    "test_editing", "test_grade_again", "test_grade_lessons", "test_project_lesson",
    "test_releases",
    "test_grade_untidy", "test_course_grading", "test_personal", "test_course_format_1",
    "test_course_format_2", "test_papers", "test_site", "test_guide", "test_refresh", "test_wheel",
    "test_new_matplotlib", "test_canvas", "test_time", "11_your_own_outbreak",
]  # fmt: skip


class Schedule(LoadFileScheduling):
    """By file, with the longest first. But a lesson's tests go together, to share its run."""

    def _split_scope(self, nodeid):
        lesson = re.search(r"test_lesson(?:_|s\.py::\w+\[)(\d\d)", nodeid)
        lesson = lesson or re.search(r"(test_parts\.py::\w+\[\d\d)", nodeid)
        lesson = lesson or re.search(r"(test_built)\.py::\w+\[(\d\d)", nodeid)
        return "".join(lesson.groups()) if lesson else re.search(r"(\w+)\.\w+::", nodeid)[1]

    def _assign_work_unit(self, node):
        for scope in reversed(FIRST):
            if scope in self.workqueue:
                self.workqueue.move_to_end(scope, last=False)
        super()._assign_work_unit(node)
