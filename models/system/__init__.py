"""Frozen data: devices, profiles, schedules and market rules."""
