"""Every setting, declared once. Nothing here imports numpy, so that --help is instant.

The commands' options, the checks of range, the planner's form and the names in messages are all
made from these declarations. docs/architecture.md has the recipe for a new one.
"""
