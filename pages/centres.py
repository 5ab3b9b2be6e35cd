"""Which centres differ?"""

from pages.shared import frame
from semicomp_core.analysis.sections.centres import section

frame.show_section("Which centres differ?", section)
