"""The parts of filter SQP."""
