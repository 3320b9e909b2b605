"""The rules that a page must meet, and the trial that shows that its checks can fail."""
