"""From one service day to the next: trains still under way, tonight's targets, and the runs that move the units."""
