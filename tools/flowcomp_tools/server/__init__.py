"""The browser console: it polls a fleet, keeps its records, and serves pages and JSON."""
