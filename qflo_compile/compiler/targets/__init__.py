"""What each vendor accepts: native gates, angle rules, dialect, limits and prices."""
