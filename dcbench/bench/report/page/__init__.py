"""report.html: one page that works offline. Python works out its numbers, and scripts draw them."""
