"""The command line: arguments in, validated studies out, tables printed."""
