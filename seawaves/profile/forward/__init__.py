"""What a plate predicts, with its derivatives."""
