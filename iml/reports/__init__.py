"""Figures and pages.

Each command has a file or a folder here. They share `figures`, `page`, `wording` and `curves`.
"""
