# A yardstick that no operator can run: the system tail on the day's actual load and renewables.
name: true_future
_target_: runner.SystemTail
true_future: true
