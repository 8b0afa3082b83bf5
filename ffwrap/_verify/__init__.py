"""Cross-validation: set another solver's arrays against a result, and explain any gap."""
