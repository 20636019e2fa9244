"""One firm with several products: its full solve, with the proof for SNP, and its scoring."""
