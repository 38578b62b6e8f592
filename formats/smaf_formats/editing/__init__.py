"""Every operation on a Song. The user's edits and the rules' fixes are both made of these, and none reports."""
