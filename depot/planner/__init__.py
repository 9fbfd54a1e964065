"""The depot planner: the best parking of one depot, and help when there is none. docs/parking.md is the manual."""
