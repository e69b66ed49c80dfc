"""Settings for nbgrader. Run its commands in this folder."""

from pathlib import Path

c = get_config()  # type: ignore[name-defined]  # noqa: F821

c.CourseDirectory.course_id = "mortutor"
c.CourseDirectory.root = str(Path(__file__).resolve().parent)

# A cell that runs too long is interrupted, and the later ones still count.
c.ExecutePreprocessor.timeout = 60
c.ExecutePreprocessor.interrupt_on_timeout = True
