# Your own system. task=export writes a template.
name: custom
path: null  # the folder that holds system.yaml
default_day: null  # the last whole day of data
