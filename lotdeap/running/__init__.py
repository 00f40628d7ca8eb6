"""What a run shares with its operators: its deadline, its best plan and its bound."""
