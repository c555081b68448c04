"""What a run says: in the terminal, in summary.json and in report.html."""
