"""The system under test: its process, its login, and what a drill holds it to."""

# How long a system has to send its first order, unless the user says otherwise.
FIRST_ORDER_SECONDS = 15
