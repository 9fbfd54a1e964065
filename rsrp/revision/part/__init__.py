"""The part of the day that a recovery repairs, and which changes within it the news has reached."""
