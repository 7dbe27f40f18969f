# The system's own plants.
name: default
plants: null
