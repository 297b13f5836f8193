"""Video over a link: the adaptive client, and the live encoder and decoder."""
