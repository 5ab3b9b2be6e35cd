"""What happened to these patients?"""

from pages.shared import frame
from semicomp_core.analysis.sections.cohort import section

frame.show_section("What happened to these patients?", section)
