"""What a timetable leaves open, chosen as a flow of units through the day: turns, empty runs and starting places."""
