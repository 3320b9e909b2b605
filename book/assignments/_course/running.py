"""Run the notebooks whose marks are out of date. Each result is saved, so a run can resume."""

import shutil
import time
from contextlib import closing

from nbgrader.api import Gradebook
from nbgrader.converters import NbGraderException

from .environment import installed_versions
from .execution import Job, autograde
from .feedback import write_feedback
from .marks import comments_of, grades_of
from .report import automatic_marks, written_questions
from .sources import STAMP
from .store import Course, Entry, digest


def run_notebooks(
    course: Course, entries: list[Entry], timeout: int, workers: int, regrade: bool
) -> None:
    versions = installed_versions()
    due: dict[Job, tuple[Entry, str]] = {}
    with course.gradebook() as book:
        for entry in entries:
            notebook = course.notebook("submitted", entry)
            if notebook is None:
                continue
            content = digest(notebook, course.sources[entry.assignment], timeout, versions)
            if regrade or entry.graded != content or not course.path("autograded", entry).exists():
                numbers = notebook.metadata.get(STAMP, {}).get("numbers", entry.student)
                due[Job(entry.assignment, entry.key, numbers)] = entry, content
                if entry.graded:
                    by_hand = written_questions(notebook)
                    tested = [g for g in grades_of(book, entry) if g.name not in by_hand]
                    course.earlier_tests[entry.label] = automatic_marks(tested)
                entry.graded = entry.reported = ""
        course.save()
        for entry, _ in due.values():
            # Two workers with one student's notebooks would otherwise both try to add the student.
            book.update_or_create_student(entry.key)
            # If this run fails, the test marks of an earlier file must not stand in for it.
            for grade in grades_of(book, entry):
                grade.auto_score = None
            shutil.rmtree(course.path("feedback", entry).parent, ignore_errors=True)
        book.db.commit()
    if not due:
        return
    print(f"Grading {len(due)} of {len(entries)} notebooks, {workers} at a time.", flush=True)
    start = time.monotonic()
    with closing(autograde(course.root, list(due), timeout, workers)) as results:
        for done, (job, has_finished) in enumerate(results, 1):
            entry, content = due[job]
            if has_finished:
                with course.gradebook() as book:
                    _leave_to_marker(course, book, entry)
                entry.graded = content
                course.save()
            minutes = (time.monotonic() - start) / done * (len(due) - done) / 60
            left = f" (about {max(minutes, 1):.0f} min left)" * (workers <= done < len(due))
            print(f"{done}/{len(due)} {entry.student}: {entry.assignment}{left}", flush=True)


def _leave_to_marker(course: Course, book: Gradebook, entry: Entry) -> None:
    """Undo nbgrader's zero and "No response" for an untouched cell: the answer may be elsewhere."""
    notebook = book.find_submission_notebook(entry.assignment, entry.assignment, entry.key)
    by_hand = written_questions(course.handout(entry.assignment))
    for grade in notebook.grades:
        if grade.name in by_hand:
            grade.auto_score, grade.needs_manual_grade = None, grade.manual_score is None
    for comment in notebook.comments:
        comment.auto_comment = None
    book.db.commit()


def update_feedback(course: Course) -> None:
    due = []
    with course.gradebook() as book:
        for entry in course.entries.values():
            scores = {grade.name: grade.score for grade in grades_of(book, entry)}
            marks = digest(scores, comments_of(book, entry))
            page = course.path("feedback", entry, ".html")
            if course.is_relisted(entry):
                page.unlink(missing_ok=True)
            elif entry.graded and not (entry.reported == marks and page.exists()):
                due.append((entry, marks))
    for done, (entry, marks) in enumerate(due):
        if done % 20 == 0:
            print(f"Writing feedback: {len(due) - done} to go.", flush=True)
        try:
            write_feedback(
                course.root, course.handout(entry.assignment), entry.assignment, entry.key
            )
            entry.reported = marks
        except NbGraderException:
            entry.notes = list(dict.fromkeys([*entry.notes, "no feedback could be written"]))
        course.save()
