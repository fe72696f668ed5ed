from dbtfd_compile import SearchBudget

QUICK = SearchBudget(
    effort=0.04, persistence=100, patience=1, amplitudes_per_site=150, layouts=4, routings=3
)
"""It tries as long as users' does to meet ε, but hardly at all to save gates."""
