"""Keep the trains of a choice apart on the line (rules 9 and 10): by rows in its model, and by retiming its answer."""
