"""The Song and what it is made of. Nothing here knows a file format or a chip."""
