"""Which of several fits of the same surveys the data support."""
