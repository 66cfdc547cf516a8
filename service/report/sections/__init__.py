"""What each section of the report says, worked out for the template of the same name."""
