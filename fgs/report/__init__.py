"""`fgs report`: one page on what an encode looks like at every rate."""
