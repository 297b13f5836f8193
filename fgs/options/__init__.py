"""What users ask for, checked before any work starts. Nothing here loads NumPy or PyAV."""
