# Illustrative plants at 500 kV buses: in the Hill Country, and between the western wind and Dallas.
plants:
  - name: hill_country
    bus: "6210"
    max_level_mwh: 16000
    max_pump_starts: 2
    units:
      - count: 4
        generate_min_mw: 200
        generate_max_mw: 400
        pump_max_mw: 400
        generate_efficiency: 0.9
        pump_efficiency: 0.89
        generate_start_cost_usd: 400
        pump_start_cost_usd: 400
  - name: palo_pinto
    bus: "5413"
    max_level_mwh: 7200
    units:
      - count: 3
        generate_min_mw: 150
        generate_max_mw: 300
        pump_max_mw: 300
        generate_efficiency: 0.9
        pump_efficiency: 0.89
        generate_start_cost_usd: 300
        pump_start_cost_usd: 300
