"""What should this patient expect?"""

from pages.shared import frame
from semicomp_core.analysis.sections.prognosis import section

frame.show_section("What should this patient expect?", section)
