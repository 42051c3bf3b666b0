"""The shapes of what comes in and goes out: problem, options, job and result."""
