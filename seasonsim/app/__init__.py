"""The local web app: forms in, results out. It computes nothing itself."""
