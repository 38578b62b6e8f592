"""Rules on what plays, and on the time grid."""
