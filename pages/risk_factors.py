"""What changes each risk?"""

from pages.shared import frame
from semicomp_core.analysis.sections.risk_factors import section

frame.show_section("What changes each risk?", section)
