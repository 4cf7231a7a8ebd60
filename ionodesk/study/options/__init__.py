"""What a provider can change to reach its availability target, and what each change gives."""
