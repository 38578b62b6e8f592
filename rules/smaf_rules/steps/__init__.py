"""Work that every song needs before a format can hold it. No option turns a step off."""
