"""MLD (MFi) files."""
