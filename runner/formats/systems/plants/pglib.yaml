# Illustrative plants. Only the unit counts, capacities, storage and round trips follow the real ones.
plants:
  - name: ludington_like
    max_level_mwh: 19500
    max_pump_starts: 2
    units:
      - count: 6
        generate_min_mw: 200
        generate_max_mw: 362
        pump_max_mw: 380
        generate_efficiency: 0.86
        pump_efficiency: 0.82
        generate_start_cost_usd: 350
        pump_start_cost_usd: 350
  - name: taum_sauk_like
    max_level_mwh: 3600
    units:
      - count: 2
        generate_min_mw: 120
        generate_max_mw: 225
        pump_max_mw: 235
        generate_efficiency: 0.85
        pump_efficiency: 0.82
        generate_start_cost_usd: 225
        pump_start_cost_usd: 225
