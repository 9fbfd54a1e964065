"""What people were told and what they did: the lists of orders, their marks, those that are overdue, and the log."""
