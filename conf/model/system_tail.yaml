# The relaxed system model to midnight, on weighted scenarios of load and renewables.
name: system_tail
_target_: runner.SystemTail
error_days: 28 # past days whose forecast errors make the scenarios
paths: 7 # of the scenarios, chosen to stand for all; each is an LP
risk_aversion: 0.3 # from 0, the scenarios' mean cost alone, to 1
