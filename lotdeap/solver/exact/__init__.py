"""Best lots for fixed setups, MIPs and lower bounds. HiGHS lives only here."""
