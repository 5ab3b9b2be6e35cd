"""How tightly are the events linked?"""

from pages.shared import frame
from semicomp_core.analysis.sections.dependence import section

frame.show_section("How tightly are the events linked?", section)
