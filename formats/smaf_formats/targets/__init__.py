"""What songs are written for, as data. A target is a format, a chip and limits.

Only this package knows targets by name. Everything else is handed a target and asks what it can do.
"""
