# Illustrative plants, at 230 kV buses with five lines each in areas 2 and 3.
# Their units fail as the data's hydro units do.
plants:
  - name: PSH_223
    bus: "223"
    max_level_mwh: 1600
    units:
      - count: 2
        generate_min_mw: 50
        generate_max_mw: 100
        pump_max_mw: 100
        generate_efficiency: 0.9
        pump_efficiency: 0.87
        generate_start_cost_usd: 100
        pump_start_cost_usd: 100
        forced_outage_rate: 0.01
        repair_hours: 20
  - name: PSH_321
    bus: "321"
    max_level_mwh: 500
    units:
      - generate_min_mw: 37.5
        generate_max_mw: 75
        pump_max_mw: 75
        generate_efficiency: 0.9
        pump_efficiency: 0.87
        generate_start_cost_usd: 100
        pump_start_cost_usd: 100
        forced_outage_rate: 0.01
        repair_hours: 20
