"""What the fits of every family share: diagnostics, LOO, storage and reports."""
