"""False alarms and power of the statistical checks, measured."""
