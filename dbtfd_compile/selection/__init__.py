"""The search over candidates: which plan is best on this target?"""
