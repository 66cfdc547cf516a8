"""From bytes, however they were saved, to tables of numbers, dates and text."""
