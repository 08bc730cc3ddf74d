"""The long accuracy runs behind docs/accuracy.md; scripts/accuracy starts them."""
