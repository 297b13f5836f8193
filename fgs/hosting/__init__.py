"""What a service needs beyond the public names. It is not public, and changes with `fgs.service`."""
