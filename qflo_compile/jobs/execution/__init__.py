"""Running a whole job: executors, the record of what was submitted, and the rounds."""
