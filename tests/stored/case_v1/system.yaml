# A synthetic case with every key, table and column of format 1. Never edit it: it must always open.
format_version: 1
name: stored
notes:
  - Synthetic.
plants:
  - name: lake
    bus: north
    min_level_mwh: 20
    max_level_mwh: 400
    initial_level_mwh: 200
    final_level_mwh: 220
    max_pump_starts: 1
    offers_reserve: true
    units:
      - name: twin
        count: 2
        generate_min_mw: 10
        generate_max_mw: 40
        pump_min_mw: 30
        pump_max_mw: 45
        generate_efficiency: 0.9
        pump_efficiency: 0.8
        generate_start_cost_usd: 15
        pump_start_cost_usd: 25
  - name: pond
    bus: south
    max_level_mwh: 60
    units:
      - {generate_max_mw: 10, pump_max_mw: 12, generate_efficiency: 0.88, pump_efficiency: 0.85}
