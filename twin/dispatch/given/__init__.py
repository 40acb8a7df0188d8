"""A given schedule, as a table or as charging profiles, laid on a day's vehicles and steps."""
