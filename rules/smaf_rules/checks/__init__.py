"""The rules, one a file. Each finds one kind of fault and mends it, and `--ignore` turns it off."""
