"""SimPy processes and the ledger that they act on."""
