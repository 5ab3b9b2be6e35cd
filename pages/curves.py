"""How much does the link with death change the curve?"""

from pages.shared import frame
from semicomp_core.analysis.sections.curves import section

frame.show_section("How much does the link with death change the curve?", section)
