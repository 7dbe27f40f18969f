format_version: 1
name: demo
notes:
  - The demo system is fictional, and its forecasts and actuals for 2025 are synthetic.
plants:
  - name: high_lake
    bus: hills
    max_level_mwh: 1000
    units:
      - count: 2
        generate_min_mw: 30
        generate_max_mw: 70
        pump_max_mw: 70
        generate_efficiency: 0.9
        pump_efficiency: 0.88
        generate_start_cost_usd: 50
        pump_start_cost_usd: 50
  - name: quarry
    bus: city
    max_level_mwh: 300
    units:
      - generate_min_mw: 20
        generate_max_mw: 50
        pump_max_mw: 50
        generate_efficiency: 0.89
        pump_efficiency: 0.87
        generate_start_cost_usd: 40
        pump_start_cost_usd: 40
