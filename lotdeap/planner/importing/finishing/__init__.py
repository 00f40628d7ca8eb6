"""What an export leaves to be worked out, once its tables have become a problem document."""
