"""A plan as OCPP charging profiles."""
