"""Product formulas: the rivals of qFLO that run through the same planner and compiler."""
