# A built-in six-bus system with a synthetic year, 2025.
name: demo
path: null
default_day: "2025-04-15"
