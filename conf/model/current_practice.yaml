# The plants follow their day-ahead plan.
name: current_practice
_target_: runner.CurrentPractice
