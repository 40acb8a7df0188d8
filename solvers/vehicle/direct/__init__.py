"""Directly controlled vehicles, such as the paper's: they draw the charging and heating that they are sent.

Their step is linear, so the scenarios reduce to one temperature, and a plan for fixed modes is an LP.
"""
