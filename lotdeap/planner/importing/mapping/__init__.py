"""What a user, or the profile of an ERP, says about an input."""
